import { request } from 'node:http';
import { text } from 'node:stream/consumers';

/** Sends one request. Gives its status, headers and parsed body. */
export async function ask(origin, { method, path, type, body, headers }) {
  const response = await new Promise((done, fail) =>
    request(origin + path, { method, headers: { ...(type && { 'content-type': type }), ...headers } }, done)
      .on('error', fail)
      .end(body),
  );
  return { status: response.statusCode, headers: response.headers, body: JSON.parse((await text(response)) || 'null') };
}
