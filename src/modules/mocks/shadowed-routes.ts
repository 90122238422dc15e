import { quote } from '../../core/errors.js';
import { parseRouteKey } from './route-key.js';
import type { MockRoute } from './mock-route.js';

/**
 * Matches an unescaped `*`, `?`, `+` or `(`. A path with one of these has many forms, so a single sample request cannot
 * prove that it is unreachable.
 */
const PATTERN_OPERATOR = /(?<!\\)[*?+(]/;
/** A colon that is not at the start of a segment was probably meant as text. */
const INNER_COLON = /[^/\\]:/;

/**
 * Whether `MockEngine.findHandler` may leave a request that this route matches to a later route. It does so, for
 * example, once the route's `times` are used up, or if its `fault` only alters another route's response.
 */
function mayPassOn({ effects }: MockRoute): boolean {
  return (effects.times ?? effects.fault) !== undefined;
}

/**
 * Returns warnings for routes that no request can reach, because an earlier route matches their requests. A route whose
 * path has a `PATTERN_OPERATOR` is not checked. `base` is the prefix of every mock path, from `Mocks.Base`.
 */
export function describeShadowedRoutes(routes: readonly MockRoute[], base: string): string[] {
  // Recorded routes are skipped, because they match only some queries, and their paths are not patterns.
  const patternRoutes = routes.filter(({ config }) => !config.recorded);
  return patternRoutes.flatMap(({ key, config }, index) => {
    const [{ method = 'any', path } = { path: '' }] = parseRouteKey(key, config);
    if (PATTERN_OPERATOR.test(path)) return [];
    const literalPath = path.replaceAll(/\\(.)/g, '$1').replaceAll(/[^!-~]+|%/g, encodeURIComponent);
    const sampleRequest = { method, path: base + literalPath, query: '', builtIn: undefined };
    const earlier = patternRoutes.slice(0, index).find((route) => !mayPassOn(route) && route.match(sampleRequest));
    if (!earlier) return [];
    const remedy = INNER_COLON.test(earlier.key)
      ? 'A colon starts a parameter, so write one that is text as \\: (in JSON, \\\\:).'
      : 'Put the narrower route first.';
    return [
      `The mock ${quote(key)} is never reached, because ${quote(earlier.key)} comes first and matches it. ${remedy}`,
    ];
  });
}
