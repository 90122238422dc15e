// The entry point of the module in the alias package, packages/json-server.
import { router as createRouter, type Router, type RouterOptions } from './json-server/index.js';

export { bodyParser, create, defaults, rewriter } from './json-server/index.js';

/** A project's guards know only json-server's routes, so the others are off unless the project asks for them. */
export function router(source: string | object, options?: RouterOptions): Router {
  return createRouter(source, { ...options, restOnly: options?.restOnly ?? true });
}
