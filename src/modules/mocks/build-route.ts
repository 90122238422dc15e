import type { RequestHandler } from 'express';
import { getErrorMessage, quote } from '../../core/errors.js';
import { didYouMean } from '../../core/suggest.js';
import { BUILT_IN_MIDDLEWARES } from './built-in-middlewares.js';
import { requireValidFetchTarget } from './fetch-targets.js';
import type { Injector } from './injectors.js';
import { FIELD_NAMES, parseRouteConfig, type RouteConfig, type RouteFields } from './route-config.js';
import { parseRouteEffects } from './route-effects.js';
import { compileRouteMatcher, parseRouteKey } from './route-key.js';
import type { MockRoute } from './mock-route.js';

/** The options that all routes are built with, wherever they are declared. */
export interface RouteOptions {
  /** The prefix of every mock path, from the setting `Mocks.Base`. It may be empty. */
  readonly base: string;
  readonly injectors: readonly Injector[];
  /** The user's middleware functions, by the names that a route can list. */
  readonly middlewares: Readonly<Record<string, RequestHandler>>;
  readonly warn: (message: string) => void;
}

type RouteContext = RouteOptions & Pick<MockRoute, 'origin' | 'folder'>;

/** The keys that a response's `when` condition may start with: the request's properties and the logical operators. */
const CONDITION_ROOTS = ['params', 'query', 'headers', 'body', 'method', 'path', 'url', 'originalUrl', 'and', 'or'];
/** Matches a query string, as in `/users?role=admin`, but not an optional parameter, as in `/users/:id?`. */
const QUERY_IN_KEY = /\?[^/:]*=/;

function warnAboutUnmatchableRoute(
  key: string,
  { responses = [], recorded }: RouteConfig,
  { warn }: RouteContext,
): void {
  if (!recorded && QUERY_IN_KEY.test(key))
    warn(`The mock ${quote(key)} has a query in its path, which never matches. Use responses with a when.`);
  const roots = responses.flatMap(({ when }) => Object.keys(when ?? {}).map((field) => field.replace(/\..*/s, '')));
  for (const root of roots.filter((name) => !CONDITION_ROOTS.includes(name))) {
    const hint = didYouMean(root, CONDITION_ROOTS) ?? 'Use params, query, headers or body.';
    warn(`The mock ${quote(key)} asks for ${quote(root)} in a when, which no request has. ${hint}`);
  }
}

function validateRoute(key: string, config: RouteConfig, { folder, middlewares, warn }: RouteContext): void {
  const knownNames = [...Object.keys(middlewares), ...BUILT_IN_MIDDLEWARES.keys()];
  for (const name of config.middlewares ?? []) {
    if (typeof name !== 'string' || knownNames.includes(name)) continue;
    const hint = didYouMean(name, knownNames) ?? 'Export it from a file of --middlewares.';
    throw new Error(`${quote(key)}: there is no middleware ${quote(name)}. ${hint}`);
  }
  try {
    for (const { fetch } of [config, ...(config.responses ?? [])])
      if (fetch !== undefined) requireValidFetchTarget(typeof fetch === 'string' ? fetch : fetch.url, folder);
  } catch (error) {
    throw new Error(`${quote(key)}: ${getErrorMessage(error)}.`);
  }
  for (const field of Object.keys(config).filter((name) => !FIELD_NAMES.includes(name))) {
    const hint = didYouMean(field, FIELD_NAMES);
    if (hint) warn(`The mock ${quote(key)} has no field ${quote(field)}. ${hint}`);
  }
}

/**
 * Validates the fields and builds one route, without applying injectors. `key` is the method and path, such as `GET
 * /users/:id`. Routes that are given the same `group` object share their state. See `MockRoute.group`.
 */
export function buildRoute(key: string, fields: RouteFields, context: RouteContext, group: object = fields): MockRoute {
  const config = parseRouteConfig(key, fields);
  validateRoute(key, config, context);
  warnAboutUnmatchableRoute(key, config, context);
  const { origin, folder, base } = context;
  const id = String(config.id ?? Buffer.from(key).toString('base64url'));
  const effects = parseRouteEffects(fields, (message) => context.warn(`In the mock ${quote(key)}, ${message}.`));
  return { id, key, origin, folder, config, effects, group, match: compileRouteMatcher(key, config, base) };
}

/**
 * Builds one route for each path of a key such as `/users,/users/:id`, since an injector may match only some of the
 * paths. Throws an `Error` for invalid fields.
 */
export function buildRoutes(key: string, fields: RouteFields, context: RouteContext): MockRoute[] {
  return parseRouteKey(key, fields).map(({ method, path }) => {
    const injectedFields = context.injectors.reduce((fieldsSoFar, inject) => inject(path, fieldsSoFar), fields);
    const hasInjectedMockOrFetch = injectedFields.mock !== fields.mock || injectedFields.fetch !== fields.fetch;
    return buildRoute(
      method ? `${method} ${path}` : path,
      injectedFields,
      context,
      hasInjectedMockOrFetch ? injectedFields : fields,
    );
  });
}
