import compression from 'compression';
import type { Request, Response } from 'express';
import type { Reply } from './reply.js';

const SMALLEST_COMPRESSED_BYTES = 1024;

/** Called only for answers that can gain from it, since it wraps several methods of the response. */
export const compress: (req: Request, res: Response, next: () => void) => void = compression({
  threshold: SMALLEST_COMPRESSED_BYTES,
});

const SENT_BODY = Symbol('sent body');

type NotedResponse = Response & { [SENT_BODY]?: string | Buffer | undefined };

export function sentBodyOf(res: NotedResponse): string | Buffer | undefined {
  return res[SENT_BODY];
}

export function varyOn(res: Response, header: string): void {
  const earlier = res.getHeader('Vary');
  res.setHeader('Vary', earlier ? `${String(earlier)}, ${header}` : header);
}

export function send(res: NotedResponse, { status, headers, content, format, bytes }: Reply): void {
  // The user's middleware may have answered by itself.
  if (res.headersSent) return;
  const body = content ? format.render(content) : bytes?.length ? bytes : undefined;
  res[SENT_BODY] = body;
  res.statusCode = status;
  for (const [name, value] of Object.entries(headers)) {
    if (name.toLowerCase() === 'vary') varyOn(res, String(value));
    else res.setHeader(name, value);
  }
  if (body === undefined) return void res.end();

  const length = Buffer.byteLength(body);
  if (content) res.setHeader('Content-Type', format.contentType);
  res.setHeader('Content-Length', length);
  if (length < SMALLEST_COMPRESSED_BYTES) res.end(body);
  else if (res.req.headers['accept-encoding']) compress(res.req, res, () => res.end(body));
  else {
    varyOn(res, 'Accept-Encoding');
    res.end(body);
  }
}

/** With this header gone, nothing further on compresses. */
export function withoutCompression(req: Request, _res: Response, next: () => void): void {
  delete req.headers['accept-encoding'];
  next();
}
