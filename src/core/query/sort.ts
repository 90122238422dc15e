import { compareNumbers, isNumber } from '../json/number.js';
import { isArray, type Json } from '../json/value.js';
import { FieldPath } from './field-path.js';
import type { Collation, SortKey, SortValues } from './query.js';
import { compareText, type TextOrder } from './text.js';

type NonNullJson = NonNullable<Json>;

interface SortEntry {
  readonly item: Json;
  readonly sortValues: SortValues;
}

export interface SortOrder {
  /** A cache key. Two orders with the same fields, directions and collation have the same key. */
  readonly key: string;
  getSortValues(this: void, item: Json): SortValues;
  compare(this: void, left: SortValues, right: SortValues): number;
}

/** Sorting in batches smaller than this gains nothing. */
const MIN_BATCH_SIZE = 32;

/** Values of different types sort in this order: numbers, strings, booleans, and then objects and arrays. */
function getTypeRank(value: NonNullJson): number {
  if (isNumber(value)) return 0;
  if (typeof value === 'string') return 1;
  return typeof value === 'boolean' ? 2 : 3;
}

export function compareValues(a: NonNullJson, b: NonNullJson, textOrder: TextOrder): number {
  if (isNumber(a) && isNumber(b)) return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b, textOrder);
  if (typeof a === 'boolean' && typeof b === 'boolean') return Number(a) - Number(b);
  return getTypeRank(a) - getTypeRank(b);
}

/** An array sorts by its first element. */
function getSortValue(value: Json | undefined): Json | undefined {
  return isArray(value) ? getSortValue(value[0]) : value;
}

/** Ranks a present value as 0, null as 1, and a missing field as 2. */
function getMissingRank(value: Json | undefined): number {
  return value === undefined ? 2 : Number(value === null);
}

export function createSortOrder(sort: readonly SortKey[], { sortTextOrder, isMissingGreatest }: Collation): SortOrder {
  const paths = sort.map(({ field }) => new FieldPath(field));
  const compare = (left: SortValues, right: SortValues): number => {
    for (let index = 0; index < sort.length; index++) {
      const a = left[index];
      const b = right[index];
      if (a === b) continue;
      const isOneAbsent = a === undefined || a === null || b === undefined || b === null;
      if (isOneAbsent && !isMissingGreatest) {
        // Null and a missing field are equal here, and come last whatever the direction.
        if (getMissingRank(a) > 0 && getMissingRank(b) > 0) continue;
        return getMissingRank(a) - getMissingRank(b);
      }
      const order = isOneAbsent ? getMissingRank(a) - getMissingRank(b) : compareValues(a, b, sortTextOrder);
      if (order !== 0) return sort[index]!.descending ? -order : order;
    }
    return 0;
  };
  const key = JSON.stringify([
    sortTextOrder,
    isMissingGreatest,
    sort.map(({ field, descending }) => [field, descending]),
  ]);
  return { key, getSortValues: (item) => paths.map((path) => getSortValue(path.first(item))), compare };
}

/**
 * Returns the first `count` items of a stable sort. Items that cannot be among them are skipped without sorting, so an
 * early page costs about one pass over the rows.
 */
export function sortAndTake(rows: readonly { readonly value: Json }[], order: SortOrder, count: number): Json[] {
  const compare = (left: SortEntry, right: SortEntry): number => order.compare(left.sortValues, right.sortValues);
  const batchSize = Math.max(2 * count, MIN_BATCH_SIZE);
  const candidates: SortEntry[] = [];
  let cutoff: SortEntry | undefined;
  for (const { value: item } of rows) {
    const entry = { item, sortValues: order.getSortValues(item) };
    if (cutoff && compare(entry, cutoff) >= 0) continue;
    candidates.push(entry);
    if (candidates.length < batchSize) continue;
    candidates.sort(compare);
    candidates.length = count;
    cutoff = candidates.at(-1);
  }
  return candidates
    .toSorted(compare)
    .slice(0, count)
    .map(({ item }) => item);
}
