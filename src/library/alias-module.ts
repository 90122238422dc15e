// The entry point of the module in the alias package, packages/json-server.
import { router as createRouter, type Router, type RouterOptions } from './json-server/index.js';

export { bodyParser, create, defaults, rewriter } from './json-server/index.js';

/** An existing app's middleware protects only json-server's routes, so extra ones such as GraphQL are off by default. */
export function router(source: string | object, options?: RouterOptions): Router {
  return createRouter(source, { ...options, restOnly: options?.restOnly ?? true });
}
