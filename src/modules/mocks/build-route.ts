import type { RequestHandler } from 'express';
import { getErrorMessage, quote } from '../../core/errors.js';
import { didYouMean } from '../../core/suggest.js';
import { BUILT_IN_MIDDLEWARES } from './built-ins.js';
import { requireReachable } from './fetch-targets.js';
import type { Injector } from './injectors.js';
import { parseRouteConfig, FIELD_NAMES, type RouteConfig } from './route-config.js';
import { compileRouteMatcher, parseRouteKey } from './route-key.js';
import type { Route } from './route.js';

export interface RouteContext extends Pick<Route, 'origin' | 'folder'> {
  readonly base: string;
  readonly injectors: readonly Injector[];
  readonly middlewares: Readonly<Record<string, RequestHandler>>;
  readonly warn: (message: string) => void;
}

const CONDITION_ROOTS = ['params', 'query', 'headers', 'body', 'method', 'path', 'url', 'originalUrl', 'and', 'or'];
const QUERY_IN_KEY = /\?[^/:]*=/;

function warnAboutUnmatchableConditions(
  key: string,
  { responses = [], recorded }: RouteConfig,
  { warn }: RouteContext,
): void {
  if (!recorded && QUERY_IN_KEY.test(key))
    warn(`The mock ${quote(key)} has a query in its path, which never matches. Use responses with a when.`);
  const parts = responses.flatMap(({ when }) => Object.keys(when ?? {}).map((field) => field.split('.')[0]!));
  for (const part of parts.filter((each) => !CONDITION_ROOTS.includes(each))) {
    const hint = didYouMean(part, CONDITION_ROOTS) ?? 'Use params, query, headers or body.';
    warn(`The mock ${quote(key)} asks for ${quote(part)} in a when, which no request has. ${hint}`);
  }
}

function validateRoute(key: string, config: RouteConfig, { folder, middlewares, warn }: RouteContext): void {
  const known = [...Object.keys(middlewares), ...BUILT_IN_MIDDLEWARES.keys()];
  const unknown = config.middlewares?.find((each) => typeof each === 'string' && !known.includes(each)) as
    string | undefined;
  if (unknown !== undefined)
    throw new Error(
      `${quote(key)}: there is no middleware ${quote(unknown)}. ${didYouMean(unknown, known) ?? 'Export it from a file of --middlewares.'}`,
    );
  try {
    for (const { fetch } of [config, ...(config.responses ?? [])])
      if (fetch !== undefined) requireReachable(typeof fetch === 'string' ? fetch : fetch.url, folder);
  } catch (error) {
    throw new Error(`${quote(key)}: ${getErrorMessage(error)}.`);
  }
  for (const field of Object.keys(config).filter((name) => !FIELD_NAMES.includes(name))) {
    const hint = didYouMean(field, FIELD_NAMES);
    if (hint) warn(`The mock ${quote(key)} has no field ${quote(field)}. ${hint}`);
  }
}

export function buildRoute(
  key: string,
  fields: Record<string, unknown>,
  context: RouteContext,
  group: object = fields,
): Route {
  const config = parseRouteConfig(key, fields);
  validateRoute(key, config, context);
  warnAboutUnmatchableConditions(key, config, context);
  const { origin, folder, base } = context;
  return {
    id: String(config.id ?? Buffer.from(key).toString('base64url')),
    key,
    origin,
    folder,
    config,
    group,
    match: compileRouteMatcher(key, config, base),
  };
}

/** Builds one route per path of a key, since an injector may match only some. Throws an `Error` for invalid fields. */
export function buildRoutes(key: string, fields: Record<string, unknown>, context: RouteContext): Route[] {
  return parseRouteKey(key, fields).map(({ method, path }) => {
    const injected = context.injectors.reduce((earlier, inject) => inject(path, earlier), fields);
    const hasOwnData = injected.mock !== fields.mock || injected.fetch !== fields.fetch;
    return buildRoute(method ? `${method} ${path}` : path, injected, context, hasOwnData ? injected : fields);
  });
}
