import { escapePointerToken } from '../../core/json/pointer.js';
import { stringify } from '../../core/json/stringify.js';
import { isArray, isObject, type Json, buildObject } from '../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../core/query/query.js';
import { getItemId } from '../../core/store/ids.js';
import type { Reader } from '../../core/store/reader.js';
import { isTimestampField } from '../../core/store/timestamps.js';

const MAX_EXAMPLE_LENGTH = 10_000;
/** How many items at the start of a collection are searched for a usable example. */
const MAX_CANDIDATES = 20;

/** The example for a resource that has no known fields. */
export const PLACEHOLDER_ITEM = { name: 'Ada' };

/** Rejects long values, and values with a `$ref`, which OpenAPI tools would follow to any address. */
export function isUsableAsExample(value: Json): boolean {
  const text = stringify(value);
  return text.length <= MAX_EXAMPLE_LENGTH && !text.includes('"$ref":');
}

/**
 * The example values for one resource's operations. For an undefined one, Swagger UI generates a value from the schema.
 */
export interface ResourceExamples {
  /** The id of an existing item. */
  readonly id?: string | number | undefined;
  /** The example for a response. */
  readonly output?: Json | undefined;
  /** The example for a request body. It is `output` without an item's id and timestamps. */
  readonly input?: Json | undefined;
  /** The example for POST. Only the accounts collection has one, since `input` would duplicate an existing account. */
  readonly added?: Json | undefined;
}

/** Returns one of the first items, its id, and the item as a request body. */
export function findExamples(reader: Reader, resource: string, idField: string): ResourceExamples {
  const view = reader.open([resource]);
  const isUsable = (value: Json): boolean => value !== null && !isArray(value) && isUsableAsExample(value);
  if (view.kind === 'value') return isUsable(view.stored) ? { output: view.stored, input: view.stored } : {};
  const { items } = view.run({ ...MATCH_ALL_QUERY, limit: MAX_CANDIDATES });
  const itemsWithId = items.filter((item) => getItemId(item, idField) !== undefined);
  const output = itemsWithId.find(isUsable) ?? items.find(isUsable);
  const id = getItemId(output, idField) ?? getItemId(itemsWithId[0], idField);
  const isWritable = ([key]: [string, Json]): boolean =>
    key !== idField && !isTimestampField(reader.conventions.timestamps, key);
  return {
    // An id that is too big for a native number becomes a string, because a browser would round it.
    id: typeof id === 'number' ? id : id?.toString(),
    output,
    input: isObject(output) ? buildObject(Object.entries(output).filter(isWritable)) : undefined,
  };
}

/** Builds example patches that set one field to its current value, so that trying them changes nothing. */
export function buildPatchExamples(input: Json | undefined): { mergePatch: Json | undefined; jsonPatch: Json } {
  if (input === undefined) return { mergePatch: undefined, jsonPatch: [] };
  if (!isObject(input)) return { mergePatch: undefined, jsonPatch: [{ op: 'replace', path: '', value: input }] };
  // Prefer a field that is neither null nor an object, because a null at any depth of a merge patch removes a field.
  const field =
    Object.entries(input).find(([, value]) => value !== null && !isObject(value)) ?? Object.entries(input)[0];
  if (!field) return buildPatchExamples(PLACEHOLDER_ITEM);
  const [key, value] = field;
  return { mergePatch: buildObject([field]), jsonPatch: [{ op: 'add', path: `/${escapePointerToken(key)}`, value }] };
}
