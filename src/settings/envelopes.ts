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
  InvalidItem: ERROR_PLACEHOLDERS,
} as const;

export type EnvelopeName = keyof typeof PLACEHOLDERS;
export type Placeholder<Name extends EnvelopeName> = (typeof PLACEHOLDERS)[Name][number];

/** Other text, such as `$5`, is a constant. */
export function isPlaceholder(value: Json): value is `$${string}` {
  return typeof value === 'string' && /^\$[a-z]\w*$/i.test(value);
}

/** Returns each placeholder of an envelope, with the keys that lead to it. */
export function findPlaceholders(envelope: Json, path: readonly string[] = []): Map<string, readonly string[]> {
  if (!isContainer(envelope)) return new Map(isPlaceholder(envelope) ? [[envelope, path]] : []);
  return new Map(Object.entries(envelope).flatMap(([key, part]) => [...findPlaceholders(part, [...path, key])]));
}

/** Returns the first string that has one of the placeholders inside other text, as in `Error: $detail` or `${detail}`. */
export function findTextWithPlaceholder(envelope: Json, placeholders: readonly string[]): string | undefined {
  if (isContainer(envelope))
    return getChildValues(envelope)
      .map((part) => findTextWithPlaceholder(part, placeholders))
      .find(Boolean);
  if (typeof envelope !== 'string' || isPlaceholder(envelope)) return undefined;
  return envelope
    .replaceAll('${', '$')
    .match(/\$\w+/g)
    ?.some((name) => placeholders.includes(name))
    ? envelope
    : undefined;
}

/** Only the envelope is searched for placeholders, so a user's text that looks like one stays text. */
export function fillEnvelope(envelope: Json, values: Readonly<Record<string, Json>>): Json {
  if (!isContainer(envelope)) return isPlaceholder(envelope) ? (values[envelope] ?? null) : envelope;
  if (isArray(envelope)) return envelope.map((part) => fillEnvelope(part, values));
  return buildObject(Object.entries(envelope).map(([key, part]) => [key, fillEnvelope(part, values)]));
}
