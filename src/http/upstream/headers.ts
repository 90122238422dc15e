import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

export type HeaderValues = Record<string, string | string[]>;

/** Hop-by-hop headers (RFC 9110, 7.6.1), and headers about the body's length and encoding, which may change. */
const HOP_BY_HOP_HEADERS =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host|content-length|(?:content|accept)-encoding)$/;
/**
 * Headers that this server handles itself: simulation and CORS. `Access-Control-Expose-Headers` is still forwarded, and
 * this server adds its own names to the backend's list.
 */
const HANDLED_HEADERS = /^(?:x-simulate-.*|access-control-(?!expose-headers$).*)$/;
/** Matches each URL between `<` and `>` in a `Link` header. */
const LINK_TARGET = /(?<=^\s*<|,\s*<)[^>]*(?=>)/g;

/** Returns the headers that a proxy should forward. */
export function pickEndToEndHeaders(headers: IncomingHttpHeaders): HeaderValues {
  const connectionHeaders = String(headers.connection ?? '')
    .toLowerCase()
    .split(/\s*,\s*/);
  const isForwarded = (name: string): boolean =>
    !HOP_BY_HOP_HEADERS.test(name) && !HANDLED_HEADERS.test(name) && !connectionHeaders.includes(name);
  return Object.fromEntries(Object.entries(headers).filter(([name]) => isForwarded(name))) as HeaderValues;
}

/**
 * Removes `If-None-Match` and `If-Modified-Since`, the conditional headers that can cause a 304. Use it if the response
 * is stored for other clients, who could not use a 304.
 */
export function withoutConditionalHeaders(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !/^if-(?:none-match|modified-since)$/.test(name)),
  );
}

/**
 * Node.js lower-cases the names of headers, and joins the values of a repeated header. This function undoes both, using
 * the `rawHeaders` of the received message. A value that has been changed since is not split.
 */
export function restoreRawHeaders(
  headers: HeaderValues,
  { rawHeaders }: Pick<IncomingMessage, 'rawHeaders'>,
): HeaderValues {
  const received = new Map<string, { name: string; values: string[] }>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index]!;
    const entry = received.get(name.toLowerCase()) ?? { name, values: [] };
    entry.values.push(rawHeaders[index + 1]!);
    received.set(name.toLowerCase(), entry);
  }
  return Object.fromEntries(
    Object.entries(headers).map(([lowerCaseName, value]) => {
      const { name = lowerCaseName, values = [] } = received.get(lowerCaseName) ?? {};
      return [name, values.length > 1 && values.join(', ') === value ? values : value];
    }),
  );
}

/** Passes each URL of the `Link` header through `map`. */
export function mapLinkTargets(headers: HeaderValues, map: (target: string) => string): HeaderValues {
  const { link } = headers;
  return link === undefined ? headers : { ...headers, link: [link].flat().join(', ').replaceAll(LINK_TARGET, map) };
}
