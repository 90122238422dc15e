import { randomUUID } from 'node:crypto';
import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { once } from 'node:events';
import { pipeline } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { getErrorMessage, Problem } from '../../core/errors.js';
import type { Settings } from '../../settings/settings.js';
import { type HeaderValues, pickEndToEndHeaders } from './headers.js';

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

/** The entry that this process adds to the `Via` header. It is unique, so that a loop can be recognised. */
const VIA = `1.1 fake-server-${randomUUID().slice(0, 8)}`;
/** A mock may call another route of the same server. This limit stops an endless loop. */
const MAX_SELF_CALLS = 5;

export function createUpstreamTimeoutError({ host }: URL, milliseconds: number): Problem {
  return new Problem('upstream_timeout', `${host} has not answered in full within ${milliseconds} ms.`, {
    hint: 'The setting Limits.FetchMs raises the limit.',
  });
}

export function toUpstreamProblem(error: unknown, { host }: URL): Problem {
  if (error instanceof Problem) return error;
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return new Problem('upstream_failed', `The call to ${host} failed: ${getErrorMessage(cause).trim()}.`);
}

export function requireAllowedSize(length: number, { host }: URL, maxBytes: number): void {
  if (length <= maxBytes) return;
  throw new Problem('upstream_failed', `The answer of ${host} is larger than ${maxBytes} bytes.`, {
    hint: 'The setting Limits.UpstreamBytes raises the limit.',
  });
}

/** Sends a request to a server that is named in the user's files or flags. A redirect is never followed. */
export async function sendUpstream(
  { method, url, headers, body }: UpstreamRequest,
  signal: AbortSignal,
): Promise<ClientRequest> {
  const earlierVia = Object.entries(headers).flatMap(([name, value]) => (/^via$/i.test(name) ? value : []));
  const via = [...earlierVia, VIA].join(', ');
  const callCount = via.split(VIA).length - 1;
  if (callCount > MAX_SELF_CALLS)
    throw new Problem('upstream_failed', `${url.host} leads back to this server, in a loop.`);
  const request = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const allHeaders = { ...headers, via, 'accept-encoding': 'identity', ...(body && { 'content-length': body.length }) };
  // Use a new connection, since a backend that has restarted may have closed a keep-alive one.
  const outgoing = request(url, { method, headers: allHeaders, signal, agent: false });
  // This listener only prevents a crash. An error after the response has begun is also emitted on the response.
  outgoing.on('error', () => {});
  // The body is written separately, since with `end(body)` Node.js would re-encode a non-ASCII Content-Disposition.
  if (body) outgoing.write(body);
  return outgoing.end();
}

/** Yields the decompressed body as it arrives. */
export async function* readUpstreamBody(response: IncomingMessage, url: URL, maxBytes: number): AsyncGenerator<Buffer> {
  const encoding = response.headers['content-encoding']?.toLowerCase() ?? 'identity';
  const decompressor =
    encoding === 'identity' ? undefined : encoding === 'br' ? createBrotliDecompress() : createUnzip();
  const body = decompressor ? pipeline(response, decompressor, () => {}) : response;
  let isEmptyCompressedBody = decompressor !== undefined;
  if (decompressor) response.once('data', () => (isEmptyCompressedBody = false));
  let length = 0;
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      requireAllowedSize((length += chunk.length), url, maxBytes);
      yield chunk;
    }
  } catch (error) {
    // Some servers label an empty body as gzip. It cannot be decompressed, and that error is ignored.
    if (!(response.complete && isEmptyCompressedBody)) throw error;
  }
}

/** Returns the whole response, which must arrive within `Limits.FetchMs`. */
export async function callUpstream(
  request: UpstreamRequest,
  { FetchMs, UpstreamBytes }: Settings['Limits'],
): Promise<UpstreamResponse> {
  const signal = AbortSignal.timeout(FetchMs);
  try {
    const [response] = (await once(await sendUpstream(request, signal), 'response')) as [IncomingMessage];
    const chunks: Buffer[] = [];
    for await (const chunk of readUpstreamBody(response, request.url, UpstreamBytes)) chunks.push(chunk);
    return {
      status: response.statusCode!,
      headers: pickEndToEndHeaders(response.headers),
      bytes: Buffer.concat(chunks),
    };
  } catch (error) {
    throw signal.aborted ? createUpstreamTimeoutError(request.url, FetchMs) : toUpstreamProblem(error, request.url);
  }
}
