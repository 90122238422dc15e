import type { Request } from 'express';
import type { Path } from '../core/store/locate.js';
import { escapeForHeader, originOf, pathOf, queryOf } from '../http/url.js';
import { Parameters } from './parameters.js';

/** Matches everything below a controller's route, and the route itself. */
export const ANY_PATH = ['', '*path'];

/** The place in the data that a request names. A trailing slash changes nothing. */
export function dataPathOf(req: Request): Path {
  const segments = [req.params.path ?? []].flat();
  return segments.at(-1) === '' ? segments.slice(0, -1) : segments;
}

export function parametersOf(req: Request): Parameters {
  return new Parameters(queryOf(req.url));
}

/** The request's absolute URL with no query. It includes the path that a host app mounts us under. */
export function urlOf(req: Request): string {
  return originOf(req) + escapeForHeader(pathOf(req.originalUrl).replace(/\/$/, ''));
}

/** The absolute URL of another place in the data. */
export function urlTo(req: Request, path: Path): string {
  const ownSegments = urlOf(req).split('/');
  const base = ownSegments.slice(0, ownSegments.length - dataPathOf(req).length);
  return [...base, ...path.map((segment) => encodeURIComponent(segment))].join('/');
}

export function prefersRepresentation(req: Request): boolean {
  return /(?:^|,)\s*return\s*=\s*"?representation\b/i.test(req.headers.prefer?.toString() ?? '');
}
