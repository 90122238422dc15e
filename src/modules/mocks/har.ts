import { quote } from '../../core/errors.js';
import { isArray, type Json, type JsonObject } from '../../core/json/value.js';
import { getValueAt } from '../../core/json/paths.js';

const NOT_MODIFIED = 304;

function getStringAt(entry: Json, ...path: string[]): string | undefined {
  const value = getValueAt(entry, path);
  return typeof value === 'string' ? value : undefined;
}

export function isHar(value: unknown): boolean {
  return isArray(getValueAt(value as Json, ['log', 'entries']));
}

function toRecordedResponse(entry: Json, url: URL, status: number): JsonObject {
  const text = getStringAt(entry, 'response', 'content', 'text') ?? '';
  const type = getStringAt(entry, 'response', 'content', 'mimeType');
  const redirect = getStringAt(entry, 'response', 'redirectURL');
  const isBase64 = getStringAt(entry, 'response', 'content', 'encoding') === 'base64';
  const location = redirect && URL.parse(redirect, url.href)?.href.replace(`${url.origin}/`, '/');
  // Text in a HAR file is already decoded, so it is sent as UTF-8 whatever its original charset was.
  const contentType = type?.includes('/') && (isBase64 ? type : type.replace(/charset=[^;]*/i, 'charset=utf-8'));
  return {
    query: url.search.slice(1),
    // The browser got a 304 because it had the body in its cache. Other clients need a 200 with the body.
    statusCode: status === NOT_MODIFIED ? 200 : status,
    headers: { ...(contentType && { 'content-type': contentType }), ...(location && { location }) },
    [isBase64 ? 'base64' : 'text']: text,
  };
}

/** Converts a browser's HAR file to mock routes. Hosts are ignored, and requests without a response are skipped. */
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
