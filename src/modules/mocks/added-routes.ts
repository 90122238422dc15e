import { messageOf, Problem, quote } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { withOneSpelling } from './route-config.js';
import { patternsIn } from './route-key.js';
import { routeOf, type RouteContext } from './build-route.js';
import type { Route } from './route.js';

const MAX_DELAY_MS = 60_000;
const MAX_KEY_LENGTH = 1000;
/** Allows plain segments, whole-segment parameters and a final wildcard. Other patterns could be very slow to match. */
const SAFE_PATH = /^(?:\/(?:[^/:*()\\]+|:\w+))*(?:\/:\w+\?|\/\*|\/\(\.\*\)|\/)?$/;

function refuse(detail: string, hint?: string): never {
  throw new Problem('invalid_body', detail, { hint });
}

/**
 * Builds a route that is added through the admin API. Such a route cannot use files, other hosts or user code.
 * `key` is the default route key for this id, used if the body has no `route`.
 */
export function addedRouteOf(
  id: string,
  key: string | undefined,
  body: Json,
  context: Omit<RouteContext, 'origin' | 'folder'>,
): Route {
  const { route: named = key, origin: _origin, ...fields } = withOneSpelling(requireObject(body, 'A mock'));
  if (typeof named !== 'string' || named.length > MAX_KEY_LENGTH)
    refuse('A mock needs its route.', 'It reads like {"route": "GET /status", "mock": {"up": true}}.');
  if (!patternsIn(named, fields).every(({ path }) => SAFE_PATH.test(path)))
    refuse(
      `${quote(named)} is too intricate for a mock that is added while running.`,
      'Use plain segments, :name, and at the end :name? or *.',
    );
  let route: Route;
  try {
    const fetching = [fields, fields.responses]
      .flat()
      .some((each) => isObject(each as Json) && 'fetch' in (each as object));
    if (fetching) throw new Error('A mock that is added while running cannot fetch.');
    route = routeOf(
      named,
      { ...fields, id },
      { ...context, origin: 'admin', folder: '', middlewares: {}, warn: refuse },
    );
  } catch (error) {
    refuse(messageOf(error));
  }
  const { config } = route;
  const own = config.middlewares?.find((name) => Object.hasOwn(context.middlewares, name as string));
  if (own !== undefined)
    refuse(`A mock that is added while running cannot use the middleware ${quote(own as string)}.`);
  if ([config, ...(config.responses ?? [])].some(({ delay = 0 }) => delay > MAX_DELAY_MS))
    refuse(`Its delay must be at most ${MAX_DELAY_MS} ms.`);
  return route;
}
