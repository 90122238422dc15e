import { parse as parseQuery } from 'node:querystring';
import type { Request } from 'express';
import { pathOf, queryOf } from '../../http/url.js';

/** Changes the URL of a request, as if the client had asked for `url` below `mountPath`. */
export function moveTo(req: Request, url: string, mountPath: string): void {
  req.url = url;
  req.originalUrl = mountPath + url;
}

/** Flattens nested values to the syntax that Express 4's query parser reads: `a[b]=1`. */
function pairsOf(value: unknown, name = ''): [string, string][] {
  if (Array.isArray(value)) return value.flatMap((element) => pairsOf(element, name));
  if (typeof value !== 'object' || value === null) return value === undefined ? [] : [[name, String(value as string)]];
  return Object.entries(value).flatMap(([key, inner]) =>
    pairsOf(inner, name ? `${name}[${key}]` : key.replace(/\[\d*\]$/, '')),
  );
}

const textOf = (query: unknown): string =>
  new URLSearchParams(pairsOf(query).toSorted(([a], [b]) => a.localeCompare(b))).toString();

/** Returns the URL of a request after the user's middleware, which may have changed `req.url`, `req.query` or both. */
export function urlAfterCode(req: Request): string {
  const [before, inUrl] = [queryOf(req.originalUrl), queryOf(req.url)];
  const asObject = Object.hasOwn(req, 'query') ? textOf(req.query) : undefined;
  const isChanged = asObject !== undefined && [before, inUrl].every((query) => textOf(parseQuery(query)) !== asObject);
  const query = isChanged ? asObject : inUrl || before;
  return pathOf(req.url) + (query && `?${query}`);
}
