import type { ServerResponse } from 'node:http';
import type { NextFunction, Request, Response } from 'express';
import onHeaders from 'on-headers';
import { addVaryHeader } from './reply/send.js';

const EXPOSE_HEADER = 'Access-Control-Expose-Headers';
const DEFAULT_EXPOSED_NAMES = 'X-Total-Count, Link, Location, ETag, Retry-After, WWW-Authenticate';
const PREFLIGHT_MAX_AGE_SECONDS = 600;
/**
 * Headers that need not be exposed: a page can always read them or never, or they only control the connection or a
 * cache.
 */
const UNEXPOSED_HEADERS =
  /^(?:cache-control|content-(?:encoding|language|length|type)|expires|last-modified|pragma|set-cookie|access-control-.*|connection|keep-alive|transfer-encoding|date|vary|x-powered-by)$/;

const parseHeaderNames = (header: string): Set<string> => new Set(header.toLowerCase().split(/\s*,\s*/));
const DEFAULT_EXPOSED_SET = parseHeaderNames(DEFAULT_EXPOSED_NAMES);

/** Lets the page read whatever headers a mock, a middleware or a proxied backend has set. */
function exposeCustomHeaders(this: ServerResponse): void {
  const header = this.getHeader(EXPOSE_HEADER)?.toString();
  const exposedNames = header === DEFAULT_EXPOSED_NAMES ? DEFAULT_EXPOSED_SET : parseHeaderNames(header ?? '');
  const missingNames = this.getHeaderNames().filter((name) => !exposedNames.has(name) && !UNEXPOSED_HEADERS.test(name));
  if (missingNames.length > 0)
    this.setHeader(EXPOSE_HEADER, (header ? [header, ...missingNames] : missingNames).join(', '));
}

/**
 * Allows any origin, method and header, by echoing what the request asks for. A `*` would not work, since browsers do
 * not treat it as a wildcard if credentials are sent.
 */
export function cors(req: Request, res: Response, next: NextFunction): void {
  const { origin, 'access-control-request-method': method, 'access-control-request-headers': headers } = req.headers;
  addVaryHeader(res, 'Origin');
  if (origin === undefined) return next();
  res.setHeader('Access-Control-Allow-Origin', origin);
  res.setHeader('Access-Control-Allow-Credentials', 'true');
  res.setHeader(EXPOSE_HEADER, DEFAULT_EXPOSED_NAMES);
  onHeaders(res, exposeCustomHeaders);
  if (req.method !== 'OPTIONS' || method === undefined) return next();

  res.setHeader('Access-Control-Allow-Methods', method);
  if (headers !== undefined) res.setHeader('Access-Control-Allow-Headers', headers);
  res.setHeader('Access-Control-Max-Age', PREFLIGHT_MAX_AGE_SECONDS);
  addVaryHeader(res, 'Access-Control-Request-Method, Access-Control-Request-Headers');
  res.status(204).end();
}

const JSON_SERVER_EXPOSED_HEADERS = new Set(['X-Total-Count', 'Link', 'Location']);

/**
 * Replaces the default list of exposed headers with those `headers` that json-server 0.17 exposes. As in json-server,
 * `Access-Control-Expose-Headers` is set even if the request has no `Origin`. If `cors` has handled the request,
 * `exposeCustomHeaders` still adds the response's other headers to the list.
 */
export function exposeJsonServerHeaders(res: Response, headers: readonly string[]): void {
  const exposed = headers.filter((name) => JSON_SERVER_EXPOSED_HEADERS.has(name));
  if (exposed.length > 0) res.setHeader(EXPOSE_HEADER, exposed.join(', '));
  else if (res.getHeader(EXPOSE_HEADER) === DEFAULT_EXPOSED_NAMES) res.removeHeader(EXPOSE_HEADER);
}
