import type { Response } from 'express';
import * as z from 'zod/mini';
import type { fault } from '../settings/schema-builders.js';
import type { Connections } from './connections.js';
import { toPlainRequest } from './plain-request.js';

export type Fault = z.output<typeof fault>;

/** A request that hangs is given up after this long, so that its socket is not held for ever. */
const MAX_HANG_MS = 10 * 60_000;

/** Whether the request is handled as usual, and only its response is damaged. */
export function affectsOnlyResponse(kind: Fault): kind is 'truncate' | 'lost-response' {
  return kind === 'truncate' || kind === 'lost-response';
}

/** Makes the response close its connection when its body is about to be sent: at once, or after half of the first chunk. */
export function damageResponse(res: Response, kind: 'truncate' | 'lost-response'): void {
  const { req } = res;
  const write = res.write.bind(res);
  let isCut = false;
  // Half of a compressed body might hold no text at all.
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

/** Resolves when the connection has closed, after which nothing that is sent reaches the client. */
export async function dropConnection(res: Response, kind: 'reset' | 'hang', connections: Connections): Promise<void> {
  const { socket } = res.req;
  // The request log should have the body, and a socket with unread data would not notice that its client has left.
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
