import * as z from 'zod/mini';
import type { Json } from '../../core/json/value.js';
import { fault, integerBetween, MAX_TIMES } from '../../settings/schema-builders.js';

const MAX_STREAM_ITEMS = 10_000;
const MAX_INTERVAL_MS = 60_000;
const INVALID_STREAM_MESSAGE = `must have chunks or events, a list of at most ${MAX_STREAM_ITEMS}, and may have intervalMs, up to ${MAX_INTERVAL_MS}`;

const streamItemsSchema = z.optional(
  z.array(z.custom<Json>(), INVALID_STREAM_MESSAGE).check(z.maxLength(MAX_STREAM_ITEMS, INVALID_STREAM_MESSAGE)),
);
const EFFECT_SCHEMAS = {
  /** How many requests the route handles. Later requests go to the next matching route. */
  times: integerBetween(1, MAX_TIMES),
  fault,
  /** A streamed body: a list of chunks or of server-sent events, which are sent `intervalMs` apart. */
  stream: z
    .strictObject(
      {
        chunks: streamItemsSchema,
        events: streamItemsSchema,
        intervalMs: z.optional(integerBetween(0, MAX_INTERVAL_MS)),
      },
      INVALID_STREAM_MESSAGE,
    )
    .check(z.refine(({ chunks, events }) => (chunks === undefined) !== (events === undefined), INVALID_STREAM_MESSAGE)),
};

/** The fields of a mock route that limit its use, simulate a network fault, or stream its body. */
export type RouteEffects = { readonly [Name in keyof typeof EFFECT_SCHEMAS]?: z.output<(typeof EFFECT_SCHEMAS)[Name]> };

export const EFFECT_NAMES = Object.keys(EFFECT_SCHEMAS);

/**
 * Reads the fields `times`, `fault` and `stream`. An invalid value is only reported, and has no effect, because the
 * name may mean something else: `fields` may be a plain response body, or hold custom fields for the user's middleware.
 */
export function parseRouteEffects(
  fields: Record<string, unknown>,
  onInvalid?: (message: string) => void,
): RouteEffects {
  const entries = Object.entries(EFFECT_SCHEMAS).flatMap(([name, schema]) => {
    const result = fields[name] === undefined ? undefined : schema.safeParse(fields[name]);
    const [issue] = result?.error?.issues ?? [];
    if (issue) onInvalid?.(`${[name, ...issue.path].join('.')} ${issue.message}`);
    return result?.success ? [[name, result.data]] : [];
  });
  return Object.fromEntries(entries) as RouteEffects;
}
