import { parse as parseQuery } from 'node:querystring';
import type { Request } from 'express';
import { getQueryString, getUrlPath } from '../../http/url.js';

/** Changes the URL of a request, as if the client had asked for `url` below `mountPath`. */
export function setRequestUrl(req: Request, url: string, mountPath: string): void {
  req.url = url;
  req.originalUrl = mountPath + url;
}

/**
 * Flattens nested values to the syntax that Express 4's query parser reads: `a[b]=1`. An array repeats its name, and a
 * top-level name loses a final `[]` or `[0]`, so `{ a: [1, 2] }` and `{ 'a[]': [1, 2] }` both give `a=1&a=2`.
 */
function flattenQuery(value: unknown, name = ''): [string, string][] {
  if (Array.isArray(value)) return value.flatMap((element) => flattenQuery(element, name));
  if (typeof value !== 'object' || value === null) return value === undefined ? [] : [[name, String(value as string)]];
  return Object.entries(value).flatMap(([key, inner]) =>
    flattenQuery(inner, name ? `${name}[${key}]` : key.replace(/\[\d*\]$/, '')),
  );
}

/** Sorts the parameters by name, so that two queries can be compared as text. */
const stringifyQuery = (query: unknown): string =>
  new URLSearchParams(flattenQuery(query).toSorted(([a], [b]) => a.localeCompare(b))).toString();

/**
 * Returns the URL of a request after the user's middleware, which may have changed `req.url`, `req.query` or both. A
 * changed `req.query` replaces the query in `req.url`. Otherwise, a `req.url` without a query gets the original query.
 */
export function getUrlAfterMiddleware(req: Request): string {
  const [originalQuery, queryInUrl] = [getQueryString(req.originalUrl), getQueryString(req.url)];
  const queryFromObject = Object.hasOwn(req, 'query') ? stringifyQuery(req.query) : undefined;
  const isQueryObjectChanged =
    queryFromObject !== undefined &&
    [originalQuery, queryInUrl].every((query) => stringifyQuery(parseQuery(query)) !== queryFromObject);
  const query = isQueryObjectChanged ? queryFromObject : queryInUrl || originalQuery;
  return getUrlPath(req.url) + (query && `?${query}`);
}
