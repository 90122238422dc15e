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

/** Sends one request. Gives its status, headers and parsed body. */
export async function ask(origin, { method, path, type, body, headers }) {
  const allHeaders = { ...BROWSER_HEADERS, ...(type && { 'content-type': type }), ...headers };
  const response = await new Promise((done, fail) =>
    request(origin + path, { method, headers: allHeaders }, done)
      .on('error', fail)
      .end(body),
  );
  const bytes = await buffer(response);
  const text = (DECODERS[response.headers['content-encoding']]?.(bytes) ?? bytes).toString();
  return { status: response.statusCode, headers: response.headers, body: JSON.parse(text || 'null') };
}
