import type { IncomingHttpHeaders } from 'node:http';
import type { PlainRequest } from '../../http/plain-request.js';

/** Returns a cookie's value without URL-decoding it. This server's cookies hold tokens, which are URL-safe. */
export function readCookie({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  const pair = cookie.split(/;\s*/).find((each) => each.startsWith(`${name}=`));
  return pair?.slice(name.length + 1) || undefined;
}

/**
 * Builds a `Set-Cookie` value. An empty `value` removes the cookie. `isCrossSite` means that pages on other sites need
 * to send the cookie. It then gets `SameSite=None`, but only over HTTPS, because browsers reject that value otherwise.
 */
export function buildCookie(
  { address }: PlainRequest,
  name: string,
  value: string,
  { isCrossSite }: { isCrossSite: boolean },
): string {
  const isSecure = address.origin.startsWith('https:');
  const sameSite = `SameSite=${isSecure && isCrossSite ? 'None' : 'Lax'}`;
  return [`${name}=${value}`, 'Path=/', 'HttpOnly', sameSite, isSecure && 'Secure', !value && 'Max-Age=0']
    .filter(Boolean)
    .join('; ');
}
