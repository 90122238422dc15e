import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';

/** Every request of the benchmark has these, as one from a page on another port does. */
export const BROWSER_HEADERS = {
  Origin: 'http://localhost:5173',
  Accept: '*/*',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
};

const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };

/** A server that was busy for seconds closes its idle connections late, so a reset of a reused one is tried again. */
function send(url, options, body) {
  return new Promise((done, fail) => {
    const sent = request(url, options, done);
    sent.on('error', (error) =>
      sent.reusedSocket && error.code === 'ECONNRESET' ? done(send(url, options, body)) : fail(error),
    );
    sent.end(body);
  });
}

/** Sends one request. Gives its status, headers and parsed body. */
export async function ask(origin, { method, path, type, body, headers }) {
  const allHeaders = { ...BROWSER_HEADERS, ...(type && { 'content-type': type }), ...headers };
  const response = await send(origin + path, { method, headers: allHeaders }, body);
  const bytes = await buffer(response);
  const text = (DECODERS[response.headers['content-encoding']]?.(bytes) ?? bytes).toString();
  return { status: response.statusCode, headers: response.headers, body: JSON.parse(text || 'null') };
}
