import { quote } from '../../core/errors.js';
import { fieldOf, isArray, type Json, type JsonObject } from '../../core/json/value.js';
import { valueAt } from '../../core/json/places.js';

const NOT_MODIFIED = 304;

function textAt(entry: Json, ...path: string[]): string | undefined {
  const value = valueAt(entry, path);
  return typeof value === 'string' ? value : undefined;
}

export function isHar(value: unknown): boolean {
  return isArray(valueAt(value as Json, ['log', 'entries']));
}

function takeOf(entry: Json, url: URL, status: number): JsonObject {
  const [text = '', type, redirect] = [
    textAt(entry, 'response', 'content', 'text'),
    textAt(entry, 'response', 'content', 'mimeType'),
    textAt(entry, 'response', 'redirectURL'),
  ];
  const isBase64 = textAt(entry, 'response', 'content', 'encoding') === 'base64';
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
export function routesInHar(har: Json, warn: (message: string) => void): Record<string, unknown> {
  const routes = new Map<string, { recorded: JsonObject[] }>();
  const withoutContent: string[] = [];
  for (const entry of valueAt(har, ['log', 'entries']) as readonly Json[]) {
    const [url, status] = [
      URL.parse(textAt(entry, 'request', 'url') ?? ''),
      fieldOf(fieldOf(entry, 'response'), 'status'),
    ];
    if (!url?.protocol.startsWith('http') || typeof status !== 'number' || status < 200) continue;
    const take = takeOf(entry, url, status);
    if (status === NOT_MODIFIED && !(take.text ?? take.base64)) continue;
    const key = `${textAt(entry, 'request', 'method') ?? 'GET'} ${url.pathname}`;
    const hadContent = Number(valueAt(entry, ['response', 'content', 'size'])) > 0 && status < 300;
    if (hadContent && !(take.text ?? take.base64)) withoutContent.push(key);
    else (routes.get(key) ?? routes.set(key, { recorded: [] }).get(key)!).recorded.push(take);
  }
  if (withoutContent.length > 0)
    warn(
      `The HAR file lacks the content of ${withoutContent.length} answers, such as to ${quote(withoutContent[0]!)}. They are not replayed.`,
    );
  return Object.fromEntries(routes);
}
