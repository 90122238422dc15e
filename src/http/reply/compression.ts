import { constants } from 'node:zlib';
import compression from 'compression';
import type { Request, Response } from 'express';

export const MIN_COMPRESSED_BYTES = 1024;
const LOOPBACK_ADDRESS = /^(?:::ffff:)?127\.|^::1$/;

/** Runs when the headers of a response are about to be sent. */
function shouldCompress(req: Request, res: Response): boolean {
  // A 304 must have the same Vary as its 200. The `compression` package sets Vary only for some content types, and a
  // 304 has no Content-Type, so Vary is set here.
  res.vary('Accept-Encoding');
  // Two responses stay uncompressed: a 206, whose range refers to uncompressed bytes, and an event stream, which
  // proxies would buffer if it were compressed.
  if (res.statusCode === 206 || /^text\/event-stream/i.test(String(res.getHeader('Content-Type')))) return false;
  return compression.filter(req, res);
}

/**
 * Uses the lowest compression levels, which are much faster than the defaults and still shrink JSON to about a third.
 */
const middleware = compression({
  threshold: MIN_COMPRESSED_BYTES,
  filter: shouldCompress,
  level: constants.Z_BEST_SPEED,
  brotli: { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } },
});

/** The name of the Express setting that says whether a client on this machine gets compressed data too. */
export const COMPRESSES_LOCALLY_SETTING = 'compresses locally';

/**
 * Whether to compress for this client. By default, a client on this machine gets no compression, which would take
 * longer than sending. A request that a local proxy has forwarded counts as remote.
 */
export function gainsFromCompression({ headers, socket, app }: Request): boolean {
  if (!headers['accept-encoding']) return false;
  const isLocal =
    LOOPBACK_ADDRESS.test(socket.remoteAddress ?? '') &&
    (headers['x-forwarded-for'] ?? headers.forwarded) === undefined;
  return !isLocal || app.enabled(COMPRESSES_LOCALLY_SETTING);
}

/**
 * Makes the response compress whatever is written to it later. It wraps several methods of the response, which takes
 * time, and it does not check `gainsFromCompression`. A caller on a hot path should check that first.
 */
export function compress(req: Request, res: Response, next: () => void): void {
  void middleware(req, res, () => {
    const write = res.write.bind(res) as (...args: unknown[]) => boolean;
    const flush = res.flush.bind(res);
    // Every write is flushed. The compressor would otherwise buffer a small chunk, and so stall a streamed response.
    res.write = (...args: unknown[]): boolean => {
      const hasRoom = write(...args);
      flush();
      return hasRoom;
    };
    next();
  });
}

/** Disables compression for a request by removing its `Accept-Encoding` header. */
export function disableCompression(req: Request, _res: Response, next: () => void): void {
  delete req.headers['accept-encoding'];
  next();
}
