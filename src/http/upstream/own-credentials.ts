import { unescape } from 'node:querystring';
import type { Authenticator } from '../authenticator.js';
import { getQueryString, parseParameters } from '../url.js';
import type { HeaderValues } from './headers.js';

interface HeadersAndQuery {
  readonly headers: HeaderValues;
  readonly query: string;
}

async function removeCredentialsFromQuery(query: string, authenticator: Authenticator): Promise<string> {
  const secrets = new Set<string>();
  for (const { name, value, raw } of parseParameters(query, unescape))
    if (await authenticator.isOwnCredential(name, value)) secrets.add(raw);
  return query
    .split('&')
    .filter((raw) => !secrets.has(raw))
    .join('&');
}

/**
 * Checks the value of every cookie, since an app may keep its token in a cookie of any name. Each value is checked as
 * if it were named `access_token`, because `isOwnCredential` looks only at the names that can carry credentials.
 */
async function removeCredentialsFromCookies(header: string, authenticator: Authenticator): Promise<string> {
  const otherCookies: string[] = [];
  for (const cookie of header.split(';')) {
    const value = unescape(cookie.slice(cookie.indexOf('=') + 1).trim());
    if (!(await authenticator.isOwnCredential('access_token', value.replace(/^"(.*)"$/, '$1'))))
      otherCookies.push(cookie);
  }
  return otherCookies.join(';').trimStart();
}

async function removeCredentialsFromReferer(url: string, authenticator: Authenticator): Promise<string> {
  const query = await removeCredentialsFromQuery(getQueryString(url), authenticator);
  return query === getQueryString(url) ? url : url.slice(0, url.indexOf('?')) + (query && `?${query}`);
}

/** Removes this server's tokens, passwords and API key from a request that is forwarded to another server. */
export async function withoutOwnCredentials(
  { headers, query }: HeadersAndQuery,
  authenticator: Authenticator,
): Promise<HeadersAndQuery> {
  const cleanedHeaders = { ...headers };
  for (const [name, value] of Object.entries(headers))
    if (await authenticator.isOwnCredential(name, String(value))) delete cleanedHeaders[name];
  if (cleanedHeaders.referer)
    cleanedHeaders.referer = await removeCredentialsFromReferer(String(cleanedHeaders.referer), authenticator);
  if (cleanedHeaders.cookie)
    cleanedHeaders.cookie = await removeCredentialsFromCookies(String(cleanedHeaders.cookie), authenticator);
  if (cleanedHeaders.cookie === '') delete cleanedHeaders.cookie;
  return { headers: cleanedHeaders, query: await removeCredentialsFromQuery(query, authenticator) };
}
