import type { IncomingHttpHeaders } from 'node:http';
import type { PlainRequest } from '../../http/plain-request.js';

/** Returns the value of a cookie that holds a token, which needs no decoding. */
export function readCookie({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  const pair = cookie.split(/;\s*/).find((each) => each.startsWith(`${name}=`));
  return pair?.slice(name.length + 1) || undefined;
}

/** Builds a `Set-Cookie` value. An empty `value` removes the cookie. Browsers take `SameSite=None` only over HTTPS. */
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
