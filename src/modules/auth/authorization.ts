import { isUtf8 } from 'node:buffer';

export const WRONG_LOGIN_MESSAGE = 'The user name or password is wrong.';

/** Returns the text after the scheme in an `Authorization` header, or undefined if the header has another scheme. */
export function parseAuthorization(header: string | undefined, scheme: 'bearer' | 'basic'): string | undefined {
  const [, name, credentials] = /^\s*(\S+)\s+(\S.*)$/.exec(header ?? '') ?? [];
  return name?.toLowerCase() === scheme ? credentials?.trimEnd() : undefined;
}

export type Login = readonly [name: string, password: string];

/** Decodes Basic credentials (RFC 7617). It splits at the first colon, because a password may contain colons. */
export function decodeBasicLogin(credentials: string): Login | undefined {
  if (!/^[\w+/-]+={0,2}$/.test(credentials)) return undefined;
  const bytes = Buffer.from(credentials, 'base64');
  // A browser's `btoa` and Python's requests send Latin-1.
  const [name = '', password] = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').split(/:(.*)/s);
  return password === undefined ? undefined : [name, password];
}
