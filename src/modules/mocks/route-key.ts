import pathToRegexp from 'path-to-regexp1';
import { getErrorMessage, quote } from '../../core/errors.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import { toCanonicalQuery } from '../../http/upstream/recordings.js';
import { decodeComponent, normalizePath } from '../../http/url.js';
import type { RouteConfig } from './route-config.js';

/** The decoded path parameters of a request, by name. The name of a wildcard is its index. */
export type PathParams = Record<string, string>;

/** One path of a route key, which is a mock's name in the mocks file. An undefined method matches any method. */
interface RoutePattern {
  readonly method: string | undefined;
  readonly path: string;
}

/** Matches the method at the start of a key. An uncommon method, such as `PURGE`, must be followed by a `/` path. */
const METHOD_PREFIX = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ALL|[A-Z]+(?= +\/))\s+/i;

/**
 * Splits a key such as `GET /a,/b` into patterns, at each comma outside parentheses. A route with `recorded` replays
 * the responses of a recording or a HAR file. Its path is literal, so it is not split.
 */
export function parseRouteKey(key: string, { recorded }: Pick<RouteConfig, 'recorded'>): RoutePattern[] {
  return (recorded ? [key] : key.split(/,(?![^(]*\))/)).map((part) => {
    const text = part.trim();
    const method = METHOD_PREFIX.exec(text)?.[1]?.toUpperCase();
    const path = text.replace(METHOD_PREFIX, '').replace(/^\/*/, '/');
    return { method: method === 'ALL' ? undefined : method, path };
  });
}

export function compilePathMatcher(path: string): (candidate: string) => PathParams | undefined {
  const parameterKeys: { name: string | number }[] = [];
  let regex: RegExp;
  try {
    // A request's path is percent-encoded, but the pattern that the user wrote may not be.
    regex = pathToRegexp(path.replaceAll(/[^!-~]+/g, encodeURIComponent), parameterKeys);
  } catch (error) {
    throw new Error(`${quote(path)} is no path pattern: ${getErrorMessage(error)}.`);
  }
  return (candidate) => {
    const match = regex.exec(candidate);
    if (!match) return undefined;
    return Object.fromEntries(
      parameterKeys.flatMap(({ name }, index) => {
        const value = match[index + 1];
        return value === undefined ? [] : [[name, decodeComponent(value)]];
      }),
    );
  };
}

/**
 * Builds a function that returns the path parameters of a request, or undefined if the route does not match. `basePath`
 * is the prefix of every mock's path, from the setting `Mocks.Base`.
 */
export function compileRouteMatcher(
  key: string,
  config: RouteConfig,
  basePath: string,
): (routeRequest: RouteRequest) => PathParams | undefined {
  const recordedQueries = config.recorded && new Set(config.recorded.map(({ query = '' }) => toCanonicalQuery(query)));
  const matchers = parseRouteKey(key, config).map(({ method, path }) => {
    const fullPath = basePath && path === '/' ? basePath : basePath + path;
    const matchPath = recordedQueries
      ? (requestPath: string): PathParams | undefined => (requestPath === fullPath ? {} : undefined)
      : compilePathMatcher(fullPath);
    // A mock overrides a built-in route only if the mock's path literally starts with that route's path.
    const overridesBuiltIn = (builtInPath: string): boolean =>
      normalizePath(fullPath).startsWith(normalizePath(builtInPath));
    return ({ method: requestMethod, path: requestPath, builtIn }: RouteRequest): PathParams | undefined => {
      const matchesMethod =
        method === undefined || method === requestMethod || (method === 'GET' && requestMethod === 'HEAD');
      return matchesMethod && (!builtIn || overridesBuiltIn(builtIn.path)) ? matchPath(requestPath) : undefined;
    };
  });
  return (routeRequest) => {
    for (const match of matchers) {
      const params = match(routeRequest);
      if (params)
        return !recordedQueries || recordedQueries.has(toCanonicalQuery(routeRequest.query)) ? params : undefined;
    }
    return undefined;
  };
}
