import { parse as parseContentType } from 'content-type';
import { getErrorMessage, Problem } from '../core/errors.js';
import type { Data } from '../core/store/change.js';
import { hasNonJsonExtension, isJsonData, parseNonJsonData } from './formats/formats.js';
import { fileTooLargeError, parseSource } from './source-text.js';
import type { SourceOptions } from './source.js';

/** Returns the URL for use in messages, without the credentials and the query, which may hold secrets. */
export function getUrlLabel(url: URL): string {
  return url.origin + url.pathname;
}

function request(url: URL, signal: AbortSignal): Promise<Response> {
  const headers = new Headers({ accept: 'application/json, */*;q=0.1' });
  if (url.username || url.password) {
    const credentials = decodeURIComponent(`${url.username}:${url.password}`);
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
  }
  return fetch(getUrlLabel(url) + url.search, { headers, signal });
}

async function download(url: URL, options: SourceOptions): Promise<{ bytes: Buffer; charset: string | undefined }> {
  const response = await request(url, AbortSignal.timeout(options.fetchTimeoutMs));
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`it answered ${response.status}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > options.maxFileBytes) throw fileTooLargeError(getUrlLabel(url), options, 'is');
    chunks.push(chunk);
  }
  const { charset } = parseContentType(response.headers.get('content-type') ?? '').parameters;
  return { bytes: Buffer.concat(chunks), charset };
}

export async function readUrl(url: URL, options: SourceOptions): Promise<Data> {
  const label = getUrlLabel(url);
  const { bytes, charset } = await download(url, options).catch((error: Error) => {
    if (error instanceof Problem) throw error;
    const timedOut = error.name === 'TimeoutError';
    const cause = timedOut ? `it took more than ${options.fetchTimeoutMs} ms` : getErrorMessage(error.cause ?? error);
    throw new Problem('source_unreadable', `Cannot fetch ${label}: ${cause || 'no connection'}.`, {
      hint: timedOut ? 'The setting Limits.FetchMs raises the limit.' : undefined,
    });
  });
  const urlOptions = { ...options, encoding: options.encoding ?? charset };
  const isJson = !hasNonJsonExtension(url.pathname) || isJsonData(bytes, label, urlOptions.encoding);
  return isJson ? parseSource(bytes, label, urlOptions).data : parseNonJsonData(bytes, label, urlOptions);
}
