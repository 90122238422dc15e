import type { Express, RequestHandler } from 'express';
import express4 from 'express4';
import { quote, StartError } from '../../core/errors.js';
import { createRewriteMiddleware } from '../../modules/user-middleware/rewrites.js';

export type { Db } from '../../modules/user-middleware/db-type.js';
export { bodyParser, defaults, type DefaultsOptions } from './defaults.js';
export { type Router, router, type RouterOptions } from './router.js';

/** Creates an Express 4 app, since a `server.js` for json-server uses the route patterns of Express 4. */
export function create(): Express {
  return express4().set('json spaces', 2);
}

export function rewriter(rules: Readonly<Record<string, string>>): RequestHandler {
  const guarded = Object.keys(rules).find((key) => /^\d+$/.test(String(rules[key])));
  if (guarded === undefined) return createRewriteMiddleware(rules);
  throw new StartError(
    `${quote(guarded)} is an access rule. Those need the command, or createHandler with the setting Access.`,
  );
}
