import { quote } from '../../core/errors.js';
import { getValueAt } from '../../core/json/paths.js';
import { isArray, type Json, type JsonObject } from '../../core/json/value.js';
import { type HeaderValues, mapLinkTargets, pickEndToEndHeaders } from '../../http/upstream/headers.js';
import { hashRequestBody, type RecordedRequestBody } from '../../http/upstream/recorded-bodies.js';

const NOT_MODIFIED = 304;
/**
 * These headers are not replayed. They are specific to one moment or one login, or they are security policies of the
 * recorded host, which would break a page on this server.
 */
const UNREPLAYED_HEADER =
  /^(?:set-cookie|date|age|vary|via|server|alt-svc|strict-transport-security|content-security-policy.*|cross-origin-.*|clear-site-data|nel|report(?:-to|ing-endpoints))$/;

function getStringAt(entry: Json, ...path: string[]): string | undefined {
  const value = getValueAt(entry, path);
  return typeof value === 'string' ? value : undefined;
}

export function isHar(value: unknown): boolean {
  return isArray(getValueAt(value as Json, ['log', 'entries']));
}

/** Returns the `name` and `value` of each entry of a list, which is how a HAR file holds headers and form fields. */
function listNameValuePairs(entry: Json, ...path: string[]): [string, string][] {
  const list = getValueAt(entry, path);
  return (isArray(list) ? list : []).map((pair) => [getStringAt(pair, 'name') ?? '', getStringAt(pair, 'value') ?? '']);
}

function readResponseHeaders(entry: Json, url: URL): HeaderValues {
  const joined = new Map<string, string>();
  for (const [rawName, value] of listNameValuePairs(entry, 'response', 'headers')) {
    const name = rawName.toLowerCase();
    // HTTP/2 has pseudo-headers such as `:status`. Some tools separate the values of a repeated header by line breaks.
    if (/^[\w!#$%&'*+.^`|~-]+$/.test(name) && !UNREPLAYED_HEADER.test(name))
      joined.set(name, [joined.get(name) ?? [], value.split('\n')].flat().join(', '));
  }
  return mapLinkTargets(pickEndToEndHeaders(Object.fromEntries(joined)), (target) =>
    target.replace(`${url.origin}/`, '/'),
  );
}

function describeEntryRequestBody(entry: Json): RecordedRequestBody {
  const fields = listNameValuePairs(entry, 'request', 'postData', 'params');
  const text = getStringAt(entry, 'request', 'postData', 'text') || new URLSearchParams(fields).toString();
  return hashRequestBody(Buffer.from(text), getStringAt(entry, 'request', 'postData', 'mimeType'));
}

function toRecordedResponse(entry: Json, url: URL, status: number): JsonObject {
  const text = getStringAt(entry, 'response', 'content', 'text') ?? '';
  const headers = readResponseHeaders(entry, url);
  const type = getStringAt(entry, 'response', 'content', 'mimeType') || headers['content-type']?.toString();
  const redirect = getStringAt(entry, 'response', 'redirectURL') || headers.location?.toString();
  const isBase64 = getStringAt(entry, 'response', 'content', 'encoding') === 'base64';
  const location = redirect && URL.parse(redirect, url.href)?.href.replace(`${url.origin}/`, '/');
  // Text in a HAR file is already decoded, so it is sent as UTF-8 whatever its original charset was.
  const contentType = type?.includes('/') && (isBase64 ? type : type.replace(/charset=[^;]*/i, 'charset=utf-8'));
  return {
    query: url.search.slice(1),
    ...describeEntryRequestBody(entry),
    // The browser got a 304 because it had the body in its cache. Other clients need a 200 with the body.
    statusCode: status === NOT_MODIFIED ? 200 : status,
    headers: { ...headers, ...(contentType && { 'content-type': contentType }), ...(location && { location }) },
    [isBase64 ? 'base64' : 'text']: text,
  };
}

/**
 * Converts a browser's HAR file to mock routes. Hosts are ignored. A request is skipped if it has no response, or if
 * the response is a 2xx or a 304 whose body the file leaves out.
 */
export function convertHarToRoutes(har: Json, warn: (message: string) => void): Record<string, unknown> {
  const routes = new Map<string, { recorded: JsonObject[] }>();
  const keysWithoutContent: string[] = [];
  for (const entry of getValueAt(har, ['log', 'entries']) as readonly Json[]) {
    const url = URL.parse(getStringAt(entry, 'request', 'url') ?? '');
    const status = getValueAt(entry, ['response', 'status']);
    if (!url?.protocol.startsWith('http') || typeof status !== 'number' || status < 200) continue;
    const response = toRecordedResponse(entry, url, status);
    const isEmpty = !(response.text ?? response.base64);
    if (status === NOT_MODIFIED && isEmpty) continue;
    const key = `${getStringAt(entry, 'request', 'method') ?? 'GET'} ${url.pathname}`;
    const hadContent = Number(getValueAt(entry, ['response', 'content', 'size'])) > 0 && status < 300;
    if (hadContent && isEmpty) {
      keysWithoutContent.push(key);
      continue;
    }
    const route = routes.get(key) ?? { recorded: [] };
    route.recorded.push(response);
    routes.set(key, route);
  }
  const [firstKey] = keysWithoutContent;
  if (firstKey !== undefined)
    warn(
      `The HAR file lacks the content of ${keysWithoutContent.length} answers, such as to ${quote(firstKey)}. They are not replayed.`,
    );
  return Object.fromEntries(routes);
}
