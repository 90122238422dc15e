import type { RequestHandler } from 'express';

export interface Middlewares {
  /** These run before all routes. */
  readonly chain: RequestHandler[];
  /** These are for mock routes to name. */
  readonly named: Record<string, RequestHandler>;
}

const isFunction = (value: unknown): value is RequestHandler => typeof value === 'function';

/** Takes a function, a list of them, or an object of them by name. Undefined if it is none of these. */
export function splitMiddlewares(given: unknown): Middlewares | undefined {
  const hasNames = typeof given === 'object' && given !== null && !Array.isArray(given);
  const members = (hasNames ? given : { globals: given ?? 0 }) as Record<string, unknown>;
  // @r35007/mock-server has had both names for those that always run.
  const chain = [members.globals ?? [], members['_globals'] ?? []].flat();
  const named = Object.entries(hasNames ? members : {}).filter((entry): entry is [string, RequestHandler] =>
    isFunction(entry[1]),
  );
  if (!chain.every(isFunction) || (hasNames && chain.length + named.length === 0)) return undefined;
  return { chain, named: Object.fromEntries(named) };
}
