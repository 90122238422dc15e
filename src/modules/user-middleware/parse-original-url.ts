import type { RequestHandler } from 'express';
import parseUrl from 'parseurl';

/**
 * Sets `req._parsedOriginalUrl`. json-server's static file server sets this property as a side effect, and some users'
 * middleware reads the query from it.
 */
export const parseOriginalUrl: RequestHandler = (req, _res, next) => {
  // An existing value is kept, because it holds the URL from before any rewrite.
  if (!('_parsedOriginalUrl' in req)) parseUrl.original(req);
  next();
};
