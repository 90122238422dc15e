import type { Request } from 'express';
import type { Path } from '../../core/store/locate.js';
import { sandboxQueryOf } from '../../http/sandbox.js';
import { pathFrom, queryOf, segmentsOf, urlOf } from '../../http/url.js';
import { Parameters } from './parameters.js';

export function parametersOf(req: Request): Parameters {
  return new Parameters(queryOf(req.url));
}

/** Builds the absolute URL of another path in the data, with the same route prefix and sandbox as the request. */
export function urlTo(req: Request, path: Path): string {
  const ownSegments = urlOf(req).split('/');
  const base = ownSegments.slice(0, ownSegments.length - segmentsOf(req).length);
  return base.join('/') + pathFrom(path) + sandboxQueryOf(req);
}

export function prefersRepresentation(req: Request): boolean {
  return /(?:^|,)\s*return\s*=\s*"?representation\b/i.test(req.headers.prefer?.toString() ?? '');
}
