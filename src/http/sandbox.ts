import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { Problem } from '../core/errors.js';
import { escapeForHeader, findQueryParameter, getQueryString } from './url.js';

export const SANDBOX_PARAMETER = '_sandbox';

const MAX_NAME_LENGTH = 200;
const SANDBOX_COOKIE = /(?:^|;)\s*sandbox="?([^;"]*)/;

/**
 * Validates the name of a sandbox or a snapshot, which must fit in a header and in one path segment. `kind` says which
 * of the two it is, for the error message.
 */
export function requireValidName(name: string, kind: string): string {
  if (name.length <= MAX_NAME_LENGTH && !/\p{Control}|^\.\.?$/u.test(name) && name.isWellFormed()) return name;
  throw new Problem(
    'bad_request',
    `The name of a ${kind} has at most ${MAX_NAME_LENGTH} printable characters, and is not "." or "..".`,
  );
}

/**
 * Decodes a header as UTF-8 if it is valid UTF-8. Node.js always reads a header as Latin-1, which browsers send, but
 * other clients send UTF-8.
 */
function decodeHeader(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

function readSandboxCookie(header: string): string | undefined {
  const value = SANDBOX_COOKIE.exec(header)?.[1];
  try {
    return value && decodeURIComponent(decodeHeader(value.trim()));
  } catch {
    return value;
  }
}

/**
 * Reads the sandbox name from the header, else the query, else the cookie. Returns undefined, which means the shared
 * data, if the name is missing or empty.
 */
export function getSandboxName({ headers, url = '' }: Pick<IncomingMessage, 'headers' | 'url'>): string | undefined {
  const { 'x-sandbox': header, cookie } = headers;
  const nameInQuery = findQueryParameter(getQueryString(url), SANDBOX_PARAMETER)?.value;
  if (header !== undefined) return decodeHeader(String(header)) || undefined;
  return (nameInQuery ?? (cookie && readSandboxCookie(cookie))) || undefined;
}

/** Returns the `_sandbox` query for a `Location` header, so that a client that follows it stays in its sandbox. */
export function getSandboxQuery({ query }: { readonly query: string }): string {
  const parameter = findQueryParameter(query, SANDBOX_PARAMETER);
  return parameter ? `?${escapeForHeader(parameter.raw)}` : '';
}
