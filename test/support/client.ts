import { request } from 'node:http';

export const MERGE = 'application/merge-patch+json';
export const JSON_PATCH = 'application/json-patch+json';

/** `call('POST /api/users', body, headers)`. A body that is no text, buffer or form is sent as JSON. */
export function clientOf(origin, ownHeaders = {}) {
  async function call(line, body?, headers = {}) {
    const [method, path] = line.split(/ (.*)/);
    const isForm = body instanceof FormData || body instanceof URLSearchParams;
    const type = method === 'PATCH' ? MERGE : 'application/json';
    const isRaw = body === undefined || isForm || typeof body === 'string' || Buffer.isBuffer(body);
    const response = await fetch(new URL(path, origin), {
      method,
      redirect: 'manual',
      headers: { ...(body === undefined || isForm ? {} : { 'content-type': type }), ...ownHeaders, ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const json = text && /json/.test(response.headers.get('content-type') ?? '') ? JSON.parse(text) : undefined;
    return { status: response.status, text, json, headers: Object.fromEntries(response.headers) };
  }

  /** Sends the path and headers exactly as given, which `fetch` would not. */
  const raw = (path, headers = {}, method = 'GET') =>
    new Promise<any>((done, fail) => {
      const sent = request(origin, { path, headers, method, agent: false }, async (response) => {
        const bytes = Buffer.concat(await response.toArray());
        done({
          status: response.statusCode,
          headers: response.headers,
          rawHeaders: response.rawHeaders,
          bytes,
          text: bytes.toString(),
        });
      });
      sent.on('error', fail).end();
    });

  const get = (path, headers?) => call(`GET ${path}`, undefined, headers);
  return {
    origin,
    call,
    raw,
    get,
    json: async (path) => (await get(path)).json,
    ids: async (path) => (await get(path)).json.map((item) => item.id),
    /** The status, and for an error its code: `404 item_not_found`. */
    outcome: async (line, body?, headers?) => {
      const { status, json } = await call(line, body, headers);
      return status >= 400 && json?.code ? `${status} ${json.code}` : String(status);
    },
  };
}

export const inSandbox = ({ origin }, name) => clientOf(origin, { 'x-sandbox': name });
