import type { RequestHandler } from 'express';

export interface Middlewares {
  /** Global middleware, which runs before all routes. */
  readonly chain: RequestHandler[];
  /** Middleware that mock routes can refer to by name. */
  readonly named: Record<string, RequestHandler>;
}

const isFunction = (value: unknown): value is RequestHandler => typeof value === 'function';

/** Accepts a function, an array of functions, or an object of named functions. Returns undefined for anything else. */
export function splitMiddlewares(value: unknown): Middlewares | undefined {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    const chain: unknown[] = [value].flat();
    return chain.every(isFunction) ? { chain, named: {} } : undefined;
  }
  const properties = value as Record<string, unknown>;
  // The object may be written for the package @r35007/mock-server, whose mock format this server supports. That package
  // has used both `globals` and `_globals` for global middleware.
  const chain = [properties.globals ?? [], properties['_globals'] ?? []].flat();
  const named = Object.entries(properties).filter((entry): entry is [string, RequestHandler] => isFunction(entry[1]));
  if (!chain.every(isFunction) || chain.length + named.length === 0) return undefined;
  return { chain, named: Object.fromEntries(named) };
}
