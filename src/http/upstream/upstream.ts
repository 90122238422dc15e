import { randomUUID } from 'node:crypto';
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { messageOf, Problem } from '../../core/errors.js';
import type { Settings } from '../../settings/settings.js';
import { mayHaveBody } from '../reply/reply.js';

export type HeaderValues = Record<string, string | string[]>;

export interface Outgoing {
  readonly method: string;
  readonly url: URL;
  readonly headers: HeaderValues;
  readonly body: Buffer | undefined;
}

export interface UpstreamAnswer {
  readonly status: number;
  readonly headers: HeaderValues;
  /** Decompressed. */
  readonly bytes: Buffer;
}

/** Those of one connection (RFC 9110, 7.6.1), and those that describe bytes which do not go on as they came. */
const OF_ONE_HOP =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host|content-length|(?:content|accept)-encoding)$/;
/** This server has acted on these already. */
const OUR_OWN = /^(?:x-simulate-.*|access-control-.*)$/;
const VIA = `1.1 fake-server-${randomUUID().slice(0, 8)}`;
/** A mock may call another route of its own server, but not without end. */
const MAX_PASSES = 5;

export function endToEnd(headers: IncomingHttpHeaders): HeaderValues {
  const named = (headers.connection ?? '').toLowerCase().split(/\s*,\s*/);
  const goesOn = (name: string): boolean => !OF_ONE_HOP.test(name) && !OUR_OWN.test(name) && !named.includes(name);
  return Object.fromEntries(Object.entries(headers).filter(([name]) => goesOn(name))) as HeaderValues;
}

function decompressed(response: IncomingMessage): Readable {
  const encoding = response.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity' || !mayHaveBody(response.statusCode!)) return response;
  return pipeline(response, encoding === 'br' ? createBrotliDecompress() : createUnzip(), () => {});
}

async function bytesOf(body: Readable, host: string, { UpstreamBytes: most }: Settings['Limits']): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > most) {
      throw new Problem('upstream_failed', `The answer of ${host} is larger than ${most} bytes.`, {
        hint: 'The setting Limits.UpstreamBytes raises the limit.',
      });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Calls a server that the user's own files or flags have named. A redirect is handed back, and never followed. */
export async function callUpstream(
  { method, url, headers, body }: Outgoing,
  limits: Settings['Limits'],
): Promise<UpstreamAnswer> {
  const via = [...[headers.via ?? []].flat(), VIA].join(', ');
  if (via.split(VIA).length > MAX_PASSES)
    throw new Problem('upstream_failed', `${url.host} leads back to this server, in a loop.`);
  const request = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const signal = AbortSignal.timeout(limits.FetchMs);
  const sent = { ...headers, via, 'accept-encoding': 'identity', ...(body && { 'content-length': body.length }) };
  try {
    // A connection of its own, since a kept one may have been closed by a backend that has restarted.
    const response = await new Promise<IncomingMessage>((done, fail) =>
      request(url, { method, headers: sent, signal, agent: false }, done).on('error', fail).end(body),
    );
    const bytes = await bytesOf(method === 'HEAD' ? response : decompressed(response), url.host, limits);
    return { status: response.statusCode!, headers: endToEnd(response.headers), bytes };
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (signal.aborted) {
      throw new Problem('upstream_timeout', `${url.host} has not answered in full within ${limits.FetchMs} ms.`, {
        hint: 'The setting Limits.FetchMs raises the limit.',
      });
    }
    const cause = error instanceof AggregateError ? error.errors[0] : error;
    throw new Problem('upstream_failed', `The call to ${url.host} failed: ${messageOf(cause).trim()}.`);
  }
}

/** For an answer that is kept for other callers, who have no cached copy that "not modified" could mean. */
export function unconditional(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !/^if-(?:none-match|modified-since)$/.test(name)),
  );
}
