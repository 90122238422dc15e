import type { Request } from 'express';
import type { Path } from '../../core/store/locate.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { joinPathSegments, getQueryString, getPathSegments, getRequestUrl } from '../../http/url.js';
import { Parameters } from './parameters.js';

export function getQueryParameters(req: Request): Parameters {
  return new Parameters(getQueryString(req.url));
}

/** Builds the absolute URL of another path in the data, with the same route prefix and sandbox as the request. */
export function buildDataUrl(req: Request, path: Path): string {
  const ownSegments = getRequestUrl(req).split('/');
  const base = ownSegments.slice(0, ownSegments.length - getPathSegments(req).length);
  return base.join('/') + joinPathSegments(path) + getSandboxQuery(req);
}

export function prefersRepresentation(req: Request): boolean {
  return /(?:^|,)\s*return\s*=\s*"?representation\b/i.test(req.headers.prefer?.toString() ?? '');
}
