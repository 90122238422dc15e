import { pipeline } from 'node:stream';
import type { Response } from 'express';
import { compress, gainsFromCompression, MIN_COMPRESSED_BYTES } from './compression.js';
import type { Reply } from './reply.js';

const SENT_BODY = Symbol('sent body');
const NOT_ASCII = /[\x80-\xff]/;

type ResponseWithSentBody = Response & { [SENT_BODY]?: string | Buffer | undefined };

/** Returns the uncompressed body that `send` wrote, or undefined if it wrote none or streamed it. */
export function getSentBody(res: ResponseWithSentBody): string | Buffer | undefined {
  return res[SENT_BODY];
}

export function addVaryHeader(res: Response, header: string): void {
  const currentValue = res.getHeader('Vary')?.toString();
  if (!`, ${currentValue}, `.includes(`, ${header}, `))
    res.setHeader('Vary', currentValue ? `${currentValue}, ${header}` : header);
}

function sendStream(res: Response, firstChunk: Buffer | undefined, stream: AsyncIterable<Buffer>): void {
  // An empty write sends the headers at once.
  res.writeHead(res.statusCode).write(firstChunk ?? Buffer.alloc(0));
  pipeline(stream, res, () => {});
}

/** Writes a `Reply` to the Express response, and compresses a large body. */
export function send(
  res: ResponseWithSentBody,
  { status, headers, content, format, jsonContentType: jsonType, bytes, stream }: Reply,
): void {
  // The user's middleware may have sent a response already.
  if (res.headersSent) return;
  const rawBody = bytes?.length ? bytes : undefined;
  const body = content ? content.toBody(format) : rawBody;
  const length = body === undefined ? 0 : Buffer.byteLength(body);
  let areHeadersAscii = true;
  res.statusCode = status;
  for (const [name, value] of Object.entries(headers)) {
    if (name.toLowerCase() === 'vary') addVaryHeader(res, String(value));
    else res.setHeader(name, value);
    areHeadersAscii &&= !NOT_ASCII.test(String(value));
  }
  // A 304 must have the same Vary as its 200. An upstream 304 does not tell whether its 200 is large enough to be
  // compressed, so every reply with a raw body (`bytes`) gets this Vary header.
  if (length >= MIN_COMPRESSED_BYTES || bytes) addVaryHeader(res, 'Accept-Encoding');
  if (stream) return sendStream(res, rawBody, stream);
  if (body === undefined || status === 304) return void res.end();

  res[SENT_BODY] = body;
  // The reply's own JSON media type applies only to the default format, which has no ETag suffix.
  if (content) res.setHeader('Content-Type', (format.etagSuffix === '' && jsonType) || format.contentType);
  res.setHeader('Content-Length', length);
  // Node.js re-encodes the non-ASCII bytes of a header if `res.end` has to write the headers, or if the body is a
  // string. A response with such a header therefore calls `writeHead` first, and sends a Buffer.
  const end = (): Response => (areHeadersAscii ? res.end(body) : res.writeHead(status).end(Buffer.from(body)));
  if (length >= MIN_COMPRESSED_BYTES && gainsFromCompression(res.req)) compress(res.req, res, end);
  else end();
}
