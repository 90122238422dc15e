import { AsyncLocalStorage } from 'node:async_hooks';
import { type RequestHandler, Router } from 'express';
import { type Middlewares, splitMiddlewares } from './split-middlewares.js';

/**
 * Tells middleware from a factory by its source code, since both may declare one parameter or none. A function is
 * middleware if its first parameter is `req`, `request` or a rest parameter, or if it uses `arguments`.
 */
const MIDDLEWARE_SOURCE_PATTERN = /^[^(=]*\(\s*(?:\.\.\.|req(?:uest)?\b)|^(?:async\s+)?req(?:uest)?\s*=>|\barguments\b/;

type MiddlewareFactory = (server: object) => unknown;

/**
 * Whether an export is a function that takes the server and returns the middleware. The npm package
 * `@r35007/mock-server`, whose mock format this server supports, allows such an export.
 */
export function isMiddlewareFactory(exported: unknown): exported is MiddlewareFactory {
  return typeof exported === 'function' && exported.length <= 1 && !MIDDLEWARE_SOURCE_PATTERN.test(String(exported));
}

/**
 * Calls the factory with a stand-in for the server, and collects the middleware that it returns. Middleware that it
 * adds to `server.app` runs before all routes. Returns undefined if the factory provides no middleware at all.
 */
export async function runMiddlewareFactory(factory: MiddlewareFactory): Promise<Middlewares | undefined> {
  // `getDb` and `getStore` call the functions of the same names in the current request's `res.locals`. Their results
  // differ between requests, since a request may be in a sandbox.
  const requestLocals = new AsyncLocalStorage<Record<string, unknown>>();
  const delegateToLocals = (name: string) => (): unknown => {
    const read = requestLocals.getStore()?.[name];
    if (typeof read === 'function') return read();
    throw new Error(`${name}() works only inside a middleware that a mock route names`);
  };
  const app = Router();
  const factoryResult = await factory({
    app,
    data: {},
    getDb: delegateToLocals('getDb'),
    getStore: delegateToLocals('getStore'),
  });
  const { chain = [], named = {} } = splitMiddlewares(factoryResult) ?? {};
  const withLocals =
    (middleware: RequestHandler): RequestHandler =>
    (req, res, next) =>
      requestLocals.run(res.locals, middleware, req, res, next);
  const middlewares = {
    chain: app.stack.length > 0 ? [app, ...chain] : chain,
    named: Object.fromEntries(Object.entries(named).map(([name, middleware]) => [name, withLocals(middleware)])),
  };
  return middlewares.chain.length + Object.keys(named).length > 0 ? middlewares : undefined;
}
