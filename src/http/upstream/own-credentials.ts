import { unescape } from 'node:querystring';
import type { Authenticator } from '../authenticator.js';
import { parseParameters, getQueryString } from '../url.js';
import type { HeaderValues } from './upstream.js';

interface ForwardedParts {
  readonly headers: HeaderValues;
  readonly query: string;
}

async function cleanQuery(query: string, authenticator: Authenticator): Promise<string> {
  const secrets = new Set<string>();
  for (const { name, value, raw } of parseParameters(query, unescape))
    if (await authenticator.isOwnCredential(name, value)) secrets.add(raw);
  return query
    .split('&')
    .filter((raw) => !secrets.has(raw))
    .join('&');
}

/** An app may keep its token in a cookie of any name. */
async function cleanCookies(header: string, authenticator: Authenticator): Promise<string> {
  const kept: string[] = [];
  for (const cookie of header.split(';')) {
    const value = unescape(cookie.slice(cookie.indexOf('=') + 1).trim());
    if (!(await authenticator.isOwnCredential('access_token', value.replace(/^"(.*)"$/, '$1')))) kept.push(cookie);
  }
  return kept.join(';').trimStart();
}

async function cleanReferer(url: string, authenticator: Authenticator): Promise<string> {
  const query = await cleanQuery(getQueryString(url), authenticator);
  return query === getQueryString(url) ? url : url.slice(0, url.indexOf('?')) + (query && `?${query}`);
}

/** Removes this server's tokens, passwords and API key from a request that is forwarded to another server. */
export async function withoutOwnCredentials(
  { headers, query }: ForwardedParts,
  authenticator: Authenticator,
): Promise<ForwardedParts> {
  const kept = { ...headers };
  for (const [name, value] of Object.entries(headers))
    if (await authenticator.isOwnCredential(name, String(value))) delete kept[name];
  if (kept.referer) kept.referer = await cleanReferer(String(kept.referer), authenticator);
  if (kept.cookie) kept.cookie = await cleanCookies(String(kept.cookie), authenticator);
  if (kept.cookie === '') delete kept.cookie;
  return { headers: kept, query: await cleanQuery(query, authenticator) };
}
