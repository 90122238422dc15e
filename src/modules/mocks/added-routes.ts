import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { getField, type Json } from '../../core/json/value.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { didYouMean } from '../../core/suggest.js';
import { buildRoute, type RouteOptions } from './build-route.js';
import { FIELD_NAMES, normalizeMiddlewares } from './route-config.js';
import { parseRouteKey } from './route-key.js';
import type { MockRoute } from './mock-route.js';

const MAX_DELAY_MS = 60_000;
const MAX_KEY_LENGTH = 1000;
/** Allows plain segments, whole-segment parameters and a final wildcard. Other patterns could be very slow to match. */
const SIMPLE_PATH_PATTERN = /^(?:\/(?:[^/:*()\\]+|:\w+))*(?:\/:\w+\?|\/\*|\/\(\.\*\)|\/)?$/;

function throwInvalidBody(detail: string, hint?: string): never {
  throw new Problem('invalid_body', detail, { hint });
}

/**
 * Builds a route that is added through the admin API. Such a route cannot use files, other hosts or user code.
 * `defaultKey` is the route's key if the body has no `route`.
 */
export function buildAddedRoute(
  id: string,
  defaultKey: string | undefined,
  body: Json,
  options: RouteOptions,
): MockRoute {
  // `origin` and `timesLeft` are ignored, so that a client can send back a route just as the admin API listed it.
  const {
    route: key = defaultKey,
    origin: _origin,
    timesLeft: _timesLeft,
    ...fields
  } = normalizeMiddlewares(requireObject(body, 'A mock'));
  const unknownField = Object.keys(fields).find((name) => !FIELD_NAMES.includes(name));
  if (unknownField !== undefined) {
    const hint =
      didYouMean(unknownField, [...FIELD_NAMES, 'route']) ?? 'The body goes in mock, and the status in statusCode.';
    throwInvalidBody(`A mock has no field ${quote(unknownField)}. ${hint}`);
  }
  if (typeof key !== 'string' || key.length > MAX_KEY_LENGTH)
    throwInvalidBody('A mock needs its route.', 'It reads like {"route": "GET /status", "mock": {"up": true}}.');
  if (!parseRouteKey(key, fields).every(({ path }) => SIMPLE_PATH_PATTERN.test(path)))
    throwInvalidBody(
      `${quote(key)} is too intricate for a mock that is added while running.`,
      'Use plain segments, :name, and at the end :name? or *.',
    );
  if ([fields, fields.responses].flat().some((response) => getField(response as Json, 'fetch') !== undefined))
    throwInvalidBody('A mock that is added while running cannot fetch.');
  const context = { ...options, origin: 'admin', folder: '', middlewares: {}, warn: throwInvalidBody } as const;
  let route: MockRoute;
  try {
    route = buildRoute(key, { ...fields, id }, context);
  } catch (error) {
    throwInvalidBody(getErrorMessage(error));
  }
  const { config } = route;
  const userMiddleware = config.middlewares?.find((name) => Object.hasOwn(options.middlewares, name as string));
  if (userMiddleware !== undefined)
    throwInvalidBody(
      `A mock that is added while running cannot use the middleware ${quote(userMiddleware as string)}.`,
    );
  if ([config, ...(config.responses ?? [])].some(({ delay = 0 }) => delay > MAX_DELAY_MS))
    throwInvalidBody(`Its delay must be at most ${MAX_DELAY_MS} ms.`);
  return route;
}

/** Throws if a route sets a cookie, which could log a browser in as someone else, or move it into a sandbox. */
export function rejectCookies({ config }: MockRoute): void {
  const names = [config, ...(config.responses ?? [])].flatMap(({ headers = {} }) => Object.keys(headers));
  if (names.some((name) => /^set-cookie$/i.test(name)))
    throw new Problem('forbidden', 'Only an operator may add a mock that sets a cookie.');
}
