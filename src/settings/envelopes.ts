// An envelope is a JSON template for a response body. In `{ "data": "$items" }`, the placeholder `$items` is replaced
// by the items of a list.
import { buildObject, getChildValues, isArray, isContainer, type Json } from '../core/json/value.js';

const ERROR_PLACEHOLDERS = [
  '$status',
  '$title',
  '$detail',
  '$code',
  '$hint',
  '$path',
  '$timestamp',
  '$errors',
  '$fieldErrors',
] as const;

/** The placeholders that each envelope may use. The keys are those of the setting `Api.Envelope`. */
export const PLACEHOLDERS = {
  List: [
    '$items',
    '$total',
    '$count',
    '$offset',
    '$from',
    '$to',
    '$page',
    '$pageSize',
    '$pageCount',
    '$lastPage',
    '$isFirst',
    '$isLast',
    '$hasNext',
    '$url',
    '$firstUrl',
    '$previousUrl',
    '$nextUrl',
    '$lastUrl',
    '$nextCursor',
  ],
  Item: ['$item'],
  Error: ERROR_PLACEHOLDERS,
  /** The error for an item that does not match its schema. */
  InvalidItem: ERROR_PLACEHOLDERS,
} as const;

export type EnvelopeName = keyof typeof PLACEHOLDERS;
export type Placeholder<Name extends EnvelopeName> = (typeof PLACEHOLDERS)[Name][number];

/** Whether a value is a `$` followed by a name, such as `$items`. Other strings, such as `$5`, are literal text. */
export function isPlaceholder(value: Json): value is `$${string}` {
  return typeof value === 'string' && /^\$[a-z]\w*$/i.test(value);
}

/** Maps each placeholder in an envelope to its path, such as `$total` to `['meta', 'total']`. */
export function findPlaceholders(envelope: Json, path: readonly string[] = []): Map<string, readonly string[]> {
  if (!isContainer(envelope)) return new Map(isPlaceholder(envelope) ? [[envelope, path]] : []);
  return new Map(Object.entries(envelope).flatMap(([key, child]) => [...findPlaceholders(child, [...path, key])]));
}

/** Returns the first string that has a placeholder inside other text, as in `Error: $detail` or `${detail}`. */
export function findTextWithPlaceholder(envelope: Json, placeholders: readonly string[]): string | undefined {
  if (isContainer(envelope))
    return getChildValues(envelope)
      .map((child) => findTextWithPlaceholder(child, placeholders))
      .find(Boolean);
  if (typeof envelope !== 'string' || isPlaceholder(envelope)) return undefined;
  return envelope
    .replaceAll('${', '$')
    .match(/\$\w+/g)
    ?.some((name) => placeholders.includes(name))
    ? envelope
    : undefined;
}

/**
 * Replaces each placeholder with its value, or with null if it has none. The inserted values are not searched again, so
 * user data that looks like a placeholder stays as it is.
 */
export function renderEnvelope(envelope: Json, values: Readonly<Record<string, Json>>): Json {
  if (!isContainer(envelope)) return isPlaceholder(envelope) ? (values[envelope] ?? null) : envelope;
  if (isArray(envelope)) return envelope.map((child) => renderEnvelope(child, values));
  return buildObject(Object.entries(envelope).map(([key, child]) => [key, renderEnvelope(child, values)]));
}
