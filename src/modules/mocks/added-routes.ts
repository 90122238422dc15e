import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { normalizeMiddlewares } from './route-config.js';
import { parseRouteKey } from './route-key.js';
import { buildRoute, type RouteContext } from './build-route.js';
import type { Route } from './route.js';

const MAX_DELAY_MS = 60_000;
const MAX_KEY_LENGTH = 1000;
/** Allows plain segments, whole-segment parameters and a final wildcard. Other patterns could be very slow to match. */
const SAFE_PATH = /^(?:\/(?:[^/:*()\\]+|:\w+))*(?:\/:\w+\?|\/\*|\/\(\.\*\)|\/)?$/;

function throwInvalidBody(detail: string, hint?: string): never {
  throw new Problem('invalid_body', detail, { hint });
}

/**
 * Builds a route that is added through the admin API. Such a route cannot use files, other hosts or user code.
 * `key` is the default route key for this id, used if the body has no `route`.
 */
export function buildAddedRoute(
  id: string,
  key: string | undefined,
  body: Json,
  context: Omit<RouteContext, 'origin' | 'folder'>,
): Route {
  const { route: routeKey = key, origin: _origin, ...fields } = normalizeMiddlewares(requireObject(body, 'A mock'));
  if (typeof routeKey !== 'string' || routeKey.length > MAX_KEY_LENGTH)
    throwInvalidBody('A mock needs its route.', 'It reads like {"route": "GET /status", "mock": {"up": true}}.');
  if (!parseRouteKey(routeKey, fields).every(({ path }) => SAFE_PATH.test(path)))
    throwInvalidBody(
      `${quote(routeKey)} is too intricate for a mock that is added while running.`,
      'Use plain segments, :name, and at the end :name? or *.',
    );
  let route: Route;
  try {
    const hasFetch = [fields, fields.responses]
      .flat()
      .some((each) => isObject(each as Json) && 'fetch' in (each as object));
    if (hasFetch) throw new Error('A mock that is added while running cannot fetch.');
    route = buildRoute(
      routeKey,
      { ...fields, id },
      { ...context, origin: 'admin', folder: '', middlewares: {}, warn: throwInvalidBody },
    );
  } catch (error) {
    throwInvalidBody(getErrorMessage(error));
  }
  const { config } = route;
  const userMiddleware = config.middlewares?.find((name) => Object.hasOwn(context.middlewares, name as string));
  if (userMiddleware !== undefined)
    throwInvalidBody(
      `A mock that is added while running cannot use the middleware ${quote(userMiddleware as string)}.`,
    );
  if ([config, ...(config.responses ?? [])].some(({ delay = 0 }) => delay > MAX_DELAY_MS))
    throwInvalidBody(`Its delay must be at most ${MAX_DELAY_MS} ms.`);
  return route;
}
