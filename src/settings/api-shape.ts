import { getErrorMessage, quote, StartError } from '../core/errors.js';
import { jsonFromJs } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import type { Json } from '../core/json/value.js';
import { didYouMean } from '../core/suggest.js';
import type { ApiShapeSettings } from './api-shape-definition.js';
import { type EnvelopeName, findPlaceholders, findTextWithPlaceholder, PLACEHOLDERS } from './envelopes.js';

/** The parameter names and the response bodies with which the REST API imitates another backend. */
export interface ApiShape {
  readonly parameters: ApiShapeSettings['Parameters'];
  readonly paging: ApiShapeSettings['Paging'];
  readonly sortStyle: ApiShapeSettings['SortStyle'];
  /** The templates of response bodies, such as `{ "data": "$items" }`. */
  readonly envelopes: Readonly<Partial<Record<EnvelopeName, Json>>>;
  readonly invalidItemStatus: number | undefined;
  /**
   * Whether a paging parameter, a paging setting or a list envelope is set. They replace the dialect's paging style.
   */
  readonly changesPaging: boolean;
  /**
   * Whether a response includes the cursor of the next page even if the request had no cursor. A client that pages by
   * cursor needs this, because it has no cursor to send with its first request.
   */
  readonly alwaysHasCursor: boolean;
}

/** The shape of an API that imitates no other backend. */
export const DEFAULT_API_SHAPE: ApiShape = {
  parameters: {},
  paging: {},
  sortStyle: undefined,
  envelopes: {},
  invalidItemStatus: undefined,
  changesPaging: false,
  alwaysHasCursor: false,
};

const MAX_ENVELOPE_LENGTH = 10_000;
const MAX_ENVELOPE_DEPTH = 10;
/** Without these placeholders, a response would lack the data. */
const REQUIRED_PLACEHOLDERS: Readonly<Partial<Record<EnvelopeName, string>>> = { List: '$items', Item: '$item' };

function toEnvelopeJson(setting: string, value: unknown): Json {
  try {
    return jsonFromJs(value, { subject: setting, maxDepth: MAX_ENVELOPE_DEPTH });
  } catch (error) {
    throw new StartError(getErrorMessage(error));
  }
}

function parseEnvelope(name: EnvelopeName, value: unknown): Json {
  const setting = `Api.Envelope.${name}`;
  const envelope = toEnvelopeJson(setting, value);
  if (stringify(envelope).length > MAX_ENVELOPE_LENGTH)
    throw new StartError(`${setting} is longer than ${MAX_ENVELOPE_LENGTH} characters.`);
  const allowedPlaceholders: readonly string[] = PLACEHOLDERS[name];
  const usedPlaceholders = findPlaceholders(envelope);
  const unknownPlaceholder = [...usedPlaceholders.keys()].find(
    (placeholder) => !allowedPlaceholders.includes(placeholder),
  );
  if (unknownPlaceholder !== undefined) {
    const hint = didYouMean(unknownPlaceholder, allowedPlaceholders) ?? `Use ${allowedPlaceholders.join(', ')}.`;
    throw new StartError(`${setting} has no placeholder ${quote(unknownPlaceholder)}. ${hint}`);
  }
  const mixedText = findTextWithPlaceholder(envelope, allowedPlaceholders);
  if (mixedText)
    throw new StartError(`${setting}: a placeholder must be the whole string, unlike in ${quote(mixedText)}.`);
  const requiredPlaceholder = REQUIRED_PLACEHOLDERS[name];
  if (requiredPlaceholder && !usedPlaceholders.has(requiredPlaceholder))
    throw new StartError(`${setting} must contain ${quote(requiredPlaceholder)}.`);
  return envelope;
}

/** Throws a `StartError` if the settings contradict each other, or an envelope is invalid. */
export function buildApiShape({
  Parameters,
  Paging,
  SortStyle,
  Envelope,
  InvalidItemStatus,
}: ApiShapeSettings): ApiShape {
  const parameters = { ...(SortStyle && { Sort: 'sort' }), ...Parameters };
  const repeatedName = Object.values(parameters).find((name, index, names) => names.indexOf(name) !== index);
  if (repeatedName) throw new StartError(`Api.Parameters names two parameters ${quote(repeatedName)}.`);
  const envelopes: ApiShape['envelopes'] = Object.fromEntries(
    Object.entries(Envelope).map(([name, value]) => [name, parseEnvelope(name as EnvelopeName, value)]),
  );
  const { Page, PageSize, Cursor } = Parameters;
  return {
    parameters,
    paging: Paging,
    sortStyle: SortStyle,
    envelopes,
    invalidItemStatus: InvalidItemStatus,
    changesPaging: [Page, PageSize, Cursor, envelopes.List, ...Object.values(Paging)].some(
      (value) => value !== undefined,
    ),
    alwaysHasCursor: Cursor !== undefined || findPlaceholders(envelopes.List ?? null).has('$nextCursor'),
  };
}
