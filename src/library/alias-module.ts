// The entry point of the module in the alias package, packages/json-server.
import { router as createRouter, type Router, type RouterOptions } from './json-server/index.js';

export { bodyParser, create, defaults, rewriter } from './json-server/index.js';

/**
 * Creates a router with `restOnly` on by default. An app that was written for json-server protects only json-server's
 * routes with its middleware, so extra routes such as GraphQL would be unprotected.
 */
export function router(source: string | object, options?: RouterOptions): Router {
  return createRouter(source, { ...options, restOnly: options?.restOnly ?? true });
}
