import type { RequestHandler } from 'express';
import parseUrl from 'parseurl';

/**
 * Sets `req._parsedOriginalUrl`. In json-server, the static file server sets it as a side effect, and projects read the
 * query from it.
 */
export const parseOriginalUrl: RequestHandler = (req, _res, next) => {
  // An existing value is kept, because it holds the URL from before any rewrite.
  if (!('_parsedOriginalUrl' in req)) parseUrl.original(req);
  next();
};
