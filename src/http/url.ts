import { unescape } from 'node:querystring';
import type { Request } from 'express';
import { Problem, quote } from '../core/errors.js';

const HOST_AND_PORT = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;
/** Characters that a client may send unescaped, but that must be escaped in a header such as `Location`. */
const UNSAFE_IN_URL = /[^\w\-.~:/?@!$&'()*+,;=%[\]]/g;

/** Returns the path of a request URL. It also accepts an absolute URL, which a proxy may send. */
export function getUrlPath(url: string): string {
  const end = url.search(/[?#]/);
  const path = end < 0 ? url : url.slice(0, end);
  return path.startsWith('/') ? path : path.replace(/^https?:\/\/[^/]*\/?/i, '/');
}

/** Converts a path to lower case and drops a trailing slash, since routes match without regard to either. */
export function normalizePath(path: string): string {
  return (path.endsWith('/') ? path.slice(0, -1) : path).toLowerCase();
}

/** Matches a controller's route and everything below it. `PlainRequest.path` holds the segments below it. */
export const ANY_PATH = ['', '*path'];

export function joinPathSegments(segments: readonly string[]): string {
  return segments.map((segment) => `/${encodeURIComponent(segment.toWellFormed())}`).join('');
}

/** Returns the path that a host app mounts the server under. It is empty if there is none. */
export function getMountPath(req: Request): string {
  const fullPath = getUrlPath(req.originalUrl);
  const innerPath = getUrlPath(req.url);
  return fullPath.endsWith(innerPath) ? escapeForHeader(fullPath.slice(0, fullPath.length - innerPath.length)) : '';
}

export function getQueryString(url: string): string {
  const start = url.indexOf('?');
  return start < 0 ? '' : url.slice(start + 1);
}

export function decodeComponent(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    throw new Problem('invalid_url', `${quote(text)} is not valid percent-encoded UTF-8.`, {
      hint: 'Write a % sign as %25.',
    });
  }
}

/**
 * The object parameter that groups filters such as `price_gte` in the OpenAPI document. Some generated clients send
 * such a filter as `_filter[price_gte]`.
 */
export const FILTER_PARAMETER = '_filter';

/** One decoded parameter of a query string or a form. */
export interface Parameter {
  readonly name: string;
  readonly value: string;
  /** The `name=value` text as the client sent it. */
  readonly raw: string;
}

/** Parses a query string or a form. `URLSearchParams` is not used, since it silently replaces bad escapes. */
export function parseParameters(text: string, decode = decodeComponent): Parameter[] {
  return text
    .split('&')
    .filter((raw) => raw !== '')
    .map((raw) => {
      const [name = '', value = ''] = raw.replaceAll('+', ' ').split(/=(.*)/s);
      return { name: decode(name), value: decode(value), raw };
    });
}

/** Finds the first query parameter with this name. A query that does not contain the name is not parsed. */
export function findQueryParameter(query: string, name: string): Parameter | undefined {
  const decoded = query.includes('%') ? unescape(query) : query;
  return decoded.includes(name) ? parseParameters(query).find((parameter) => parameter.name === name) : undefined;
}

/** Returns the first entry of a comma-separated header. */
export function getFirstHeaderValue(header: string | string[] | undefined): string | undefined {
  return header?.toString().split(',', 1)[0]?.trim();
}

/** Returns the server's origin as the client sees it. A header that is not a valid host name is ignored. */
export function getRequestOrigin({ headers, socket }: Request): string {
  const forwarded = getFirstHeaderValue(headers['x-forwarded-proto'])?.toLowerCase();
  const socketProtocol = 'encrypted' in socket ? 'https' : 'http';
  const protocol = forwarded === 'http' || forwarded === 'https' ? forwarded : socketProtocol;
  const host = [getFirstHeaderValue(headers['x-forwarded-host']), headers.host].find(
    (name) => name && HOST_AND_PORT.test(name),
  );
  return `${protocol}://${host ?? `localhost:${socket.localPort}`}`;
}

/**
 * Percent-encodes the characters of a request's URL that a header such as `Location` must not hold. Node.js reads a
 * request line as Latin-1, so each character here is one byte.
 */
export function escapeForHeader(url: string): string {
  return url.replaceAll(UNSAFE_IN_URL, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** Makes `req.query` writable. Express 5 has only a getter, but code written for Express 4 modifies the object. */
export function setQuery(req: Request, value: unknown): void {
  Object.defineProperty(req, 'query', { value, writable: true, configurable: true, enumerable: true });
}

/** `hostname` must be written as in a URL, so an IPv6 address is in brackets. */
export function isLoopbackHost(hostname: string): boolean {
  return /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\])$/i.test(hostname);
}
