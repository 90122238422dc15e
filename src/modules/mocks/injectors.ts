import { isObject, type Json } from '../../core/json/value.js';
import { normalizeMiddlewares, type RouteFields } from './route-config.js';
import { compilePathMatcher } from './route-key.js';

/** Returns the fields of a declared route, merged with the injector's fields if the injector matches the path. */
export type Injector = (path: string, fields: RouteFields) => RouteFields;

/** In an injector's `middlewares` list, this entry is replaced with the middlewares that the route already has. */
const EXISTING_MIDDLEWARES = '...';

/**
 * Reads one injector. `routes`, or its alias `routeToMatch`, has the path patterns that it applies to, and `exact`
 * makes them literal paths. The injector sets only the fields that a route lacks, unless it has `override`. Even
 * without `override`, a `middlewares` list that includes `'...'` extends the route's own list.
 */
function parseInjector(definition: unknown, index: number): Injector {
  const injector = (isObject(definition as Json) ? definition : {}) as RouteFields;
  const { routes, routeToMatch, exact, override, ...otherFields } = injector;
  const patterns = [routes ?? routeToMatch ?? []].flat();
  if (patterns.length === 0 || !patterns.every((pattern) => typeof pattern === 'string'))
    throw new Error(`injector ${index + 1} needs routes, a path or a list of them.`);
  const matchers = patterns
    .map((pattern) => pattern.replace(/^\/*/, '/'))
    .map((pattern) => (exact ? (path: string): boolean => path === pattern : compilePathMatcher(pattern)));
  const { middlewares, ...injectedFields } = normalizeMiddlewares(otherFields) as RouteFields & {
    middlewares?: unknown[];
  };

  return (path, fields) => {
    if (!matchers.some((matches) => matches(path))) return fields;
    const merged = override ? { ...fields, ...injectedFields } : { ...injectedFields, ...fields };
    const keepsOwnMiddlewares =
      !override && fields.middlewares !== undefined && !middlewares?.includes(EXISTING_MIDDLEWARES);
    if (!middlewares || keepsOwnMiddlewares) return merged;
    const expanded = middlewares.flatMap((entry) =>
      entry === EXISTING_MIDDLEWARES ? (fields.middlewares ?? []) : entry,
    );
    return { ...merged, middlewares: expanded };
  };
}

export function parseInjectors(list: unknown): Injector[] {
  if (!Array.isArray(list)) throw new Error('the injectors must be a list.');
  return list.map(parseInjector);
}
