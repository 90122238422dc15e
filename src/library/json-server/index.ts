import type { Application, Express, RequestHandler, Router as ExpressRouter } from 'express';
import express4 from 'express4';
import { quote, StartError } from '../../core/errors.js';
import { createRewriteMiddleware } from '../../modules/user-middleware/rewrites.js';
import { bodyParser as parseBody, defaults as createDefaults } from './defaults.js';
import type { BodyParser, CreateRouter, DefaultsOptions } from './public-types.js';
import { router as createRouter } from './router.js';

export type { Db } from '../../modules/user-middleware/db-type.js';
export type { DefaultsOptions, JsonServerRouter, MiddlewaresOptions, Router, RouterOptions } from './public-types.js';

/** Parses JSON and form bodies, without rounding big numbers. */
export const bodyParser = parseBody as BodyParser;

/** Returns json-server's default middleware: compression, CORS, static files, a logger and no-cache headers. */
export const defaults: (options?: DefaultsOptions) => RequestHandler[] = createDefaults;

/** Serves a JSON file, an object or a lowdb 1 instance. The router does not need to be closed. */
export const router = createRouter as CreateRouter;

/**
 * Creates an Express 4 app, since a `server.js` for json-server uses the route patterns of Express 4.
 * The type parameter lets code assert the result to be `Application & { db: … }`, as it can with @types/json-server.
 */
export function create<App extends Application = Express>(): App {
  const app: Application = express4().set('json spaces', 2);
  return app as App;
}

/**
 * Returns middleware that rewrites URLs. Throws if `rules` has an access rule in the style of json-server-auth, such as
 * `"posts": 644`, because the middleware cannot enforce it.
 */
export function rewriter(rules: Readonly<Record<string, string>>): ExpressRouter {
  const accessRuleKey = Object.keys(rules).find((key) => /^\d+$/.test(String(rules[key])));
  if (accessRuleKey === undefined) return express4.Router().use(createRewriteMiddleware(rules));
  throw new StartError(
    `${quote(accessRuleKey)} is an access rule. Those need the command, or createHandler with the setting Access.`,
  );
}
