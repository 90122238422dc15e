import { isObject, type Json } from '../../core/json/value.js';
import { normalizeMiddlewares } from './route-config.js';
import { compilePathMatcher } from './route-key.js';

type Fields = Record<string, unknown>;

/** Returns the fields of a declared route, merged with the injector's fields if the injector matches the path. */
export type Injector = (path: string, fields: Fields) => Fields;

const PREVIOUS = '...';

function parseInjector(definition: unknown, index: number): Injector {
  const { routes, routeToMatch, exact, override, ...own } = (isObject(definition as Json) ? definition : {}) as Fields;
  const patterns = [routes ?? routeToMatch ?? []].flat();
  if (patterns.length === 0 || !patterns.every((each) => typeof each === 'string'))
    throw new Error(`injector ${index + 1} needs routes, a path or a list of them.`);
  const matchers = patterns
    .map((each) => each.replace(/^\/*/, '/'))
    .map((pattern) => (exact ? (path: string): boolean => path === pattern : compilePathMatcher(pattern)));
  const { middlewares, ...plain } = normalizeMiddlewares(own) as Fields & { middlewares?: unknown[] };

  return (path, fields) => {
    if (!matchers.some((matches) => matches(path))) return fields;
    const merged = override ? { ...fields, ...plain } : { ...plain, ...fields };
    if (!middlewares || !(override || middlewares.includes(PREVIOUS) || fields.middlewares === undefined))
      return merged;
    return {
      ...merged,
      middlewares: middlewares.flatMap((each) => (each === PREVIOUS ? (fields.middlewares ?? []) : each)),
    };
  };
}

export function parseInjectors(list: unknown): Injector[] {
  if (!Array.isArray(list)) throw new Error('the injectors must be a list.');
  return list.map(parseInjector);
}
