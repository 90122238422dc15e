import { randomUUID } from 'node:crypto';
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { getErrorMessage, Problem } from '../../core/errors.js';
import type { Settings } from '../../settings/settings.js';
import { mayHaveBody } from '../reply/reply.js';

export type HeaderValues = Record<string, string | string[]>;

export interface UpstreamRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: HeaderValues;
  readonly body: Buffer | undefined;
}

export interface UpstreamResponse {
  readonly status: number;
  readonly headers: HeaderValues;
  /** The decompressed body. */
  readonly bytes: Buffer;
}

/** Hop-by-hop headers (RFC 9110, 7.6.1), and headers about the body's length and encoding, which may change. */
const HOP_BY_HOP_HEADERS =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host|content-length|(?:content|accept)-encoding)$/;
/** Headers that this server has already handled. */
const HANDLED_HEADERS = /^(?:x-simulate-.*|access-control-.*)$/;
/** The entry that this process adds to the `Via` header. It is unique, so that a loop can be recognised. */
const VIA = `1.1 fake-server-${randomUUID().slice(0, 8)}`;
/** A mock may call another route of the same server. This limit stops an endless loop. */
const MAX_SELF_CALLS = 5;

export function pickEndToEndHeaders(headers: IncomingHttpHeaders): HeaderValues {
  const connectionHeaders = (headers.connection ?? '').toLowerCase().split(/\s*,\s*/);
  const isForwarded = (name: string): boolean =>
    !HOP_BY_HOP_HEADERS.test(name) && !HANDLED_HEADERS.test(name) && !connectionHeaders.includes(name);
  return Object.fromEntries(Object.entries(headers).filter(([name]) => isForwarded(name))) as HeaderValues;
}

function decompress(response: IncomingMessage): Readable {
  const encoding = response.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity' || !mayHaveBody(response.statusCode!)) return response;
  return pipeline(response, encoding === 'br' ? createBrotliDecompress() : createUnzip(), () => {});
}

async function readBytes(body: Readable, host: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > maxBytes) {
      throw new Problem('upstream_failed', `The answer of ${host} is larger than ${maxBytes} bytes.`, {
        hint: 'The setting Limits.UpstreamBytes raises the limit.',
      });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Calls a server that is named in the user's files or flags. A redirect is returned, and never followed. */
export async function callUpstream(
  { method, url, headers, body }: UpstreamRequest,
  limits: Settings['Limits'],
): Promise<UpstreamResponse> {
  const via = [...[headers.via ?? []].flat(), VIA].join(', ');
  if (via.split(VIA).length > MAX_SELF_CALLS)
    throw new Problem('upstream_failed', `${url.host} leads back to this server, in a loop.`);
  const request = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const signal = AbortSignal.timeout(limits.FetchMs);
  const allHeaders = { ...headers, via, 'accept-encoding': 'identity', ...(body && { 'content-length': body.length }) };
  try {
    // Use a new connection, since a backend that has restarted may have closed a keep-alive one.
    const response = await new Promise<IncomingMessage>((done, fail) =>
      request(url, { method, headers: allHeaders, signal, agent: false }, done).on('error', fail).end(body),
    );
    const bytes = await readBytes(method === 'HEAD' ? response : decompress(response), url.host, limits.UpstreamBytes);
    return { status: response.statusCode!, headers: pickEndToEndHeaders(response.headers), bytes };
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (signal.aborted) {
      throw new Problem('upstream_timeout', `${url.host} has not answered in full within ${limits.FetchMs} ms.`, {
        hint: 'The setting Limits.FetchMs raises the limit.',
      });
    }
    const cause = error instanceof AggregateError ? error.errors[0] : error;
    throw new Problem('upstream_failed', `The call to ${url.host} failed: ${getErrorMessage(cause).trim()}.`);
  }
}

/** Removes the conditional headers. Use it if the response is stored for other clients, who could not use a 304. */
export function withoutConditionalHeaders(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !/^if-(?:none-match|modified-since)$/.test(name)),
  );
}
