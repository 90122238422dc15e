import compression from 'compression';
import type { Request, Response } from 'express';

export const MIN_COMPRESSED_BYTES = 1024;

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

const middleware = compression({ threshold: MIN_COMPRESSED_BYTES, filter: shouldCompress });

/**
 * Makes the response compress whatever is written to it later. It wraps several methods of the response, so call it
 * only for a response that can gain from it.
 */
export function compress(req: Request, res: Response, next: () => void): void {
  void middleware(req, res, () => {
    const write = res.write.bind(res) as (...args: unknown[]) => boolean;
    const flush = res.flush.bind(res);
    // The compressor would keep a small chunk until more follow, and so stall a response that is streamed.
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
