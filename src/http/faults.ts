import type { Response } from 'express';
import * as z from 'zod/mini';
import type { fault } from '../settings/schema-builders.js';
import type { Connections } from './connections.js';
import { toPlainRequest } from './plain-request.js';

/**
 * A simulated network failure. `reset` closes the connection at once, and `hang` never responds. `truncate` sends only
 * the start of the response, and `lost-response` handles the request but sends nothing.
 */
export type Fault = z.output<typeof fault>;

/** The connection of a hanging request is closed after this long, so that the socket does not stay open for ever. */
const MAX_HANG_MS = 10 * 60_000;

/** Whether the request is handled as usual, and only its response is damaged. */
export function affectsOnlyResponse(kind: Fault): kind is 'truncate' | 'lost-response' {
  return kind === 'truncate' || kind === 'lost-response';
}

/**
 * Patches `res` so that writing the body closes the connection. With `truncate`, half of the first chunk is sent before
 * that. With `lost-response`, nothing is sent.
 */
export function damageResponse(res: Response, kind: 'truncate' | 'lost-response'): void {
  const { req } = res;
  const write = res.write.bind(res);
  let isCut = false;
  // Compression is turned off, since half of a compressed body might hold no text at all.
  delete req.headers['accept-encoding'];
  function cut(chunk: unknown, isLast: boolean): void {
    const bytes = typeof chunk === 'string' || chunk instanceof Uint8Array ? Buffer.from(chunk) : Buffer.alloc(0);
    if (isCut || (bytes.length === 0 && !isLast)) return;
    isCut = true;
    if (kind === 'lost-response' || bytes.length === 0 || req.method === 'HEAD') req.socket.destroy();
    else write(bytes.subarray(0, bytes.length / 2), () => req.socket.destroy());
  }
  res.write = (chunk: unknown): boolean => {
    cut(chunk, false);
    return true;
  };
  res.end = (chunk?: unknown): Response => {
    cut(chunk, true);
    return res;
  };
}

/**
 * Resets the connection or lets it hang. The promise resolves only once the connection has closed, so nothing that the
 * caller sends afterwards reaches the client.
 */
export async function dropConnection(res: Response, kind: 'reset' | 'hang', connections: Connections): Promise<void> {
  const { socket } = res.req;
  // The body is read first: the request log needs it, and a socket with unread data misses its client's disconnect.
  await toPlainRequest(res.req)
    .body.readBytes()
    .catch(() => undefined);
  if (res.closed) return;
  const closed = new Promise((done) => res.once('close', done));
  const destroy = (): void => void socket.destroy();
  const timer = setTimeout(destroy, MAX_HANG_MS);
  const unsubscribe = connections.onStop(destroy);
  // Only a plain TCP socket can send a reset.
  const isPlainTcp = socket.localPort !== undefined && !Object.hasOwn(socket, 'encrypted');
  if (kind === 'reset') socket[isPlainTcp ? 'resetAndDestroy' : 'destroy']();
  await closed;
  clearTimeout(timer);
  unsubscribe();
}
