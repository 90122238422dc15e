import { isArray, type Json, type JsonArray } from '../../json/value.js';
import type { Change, Data } from '../change.js';
import type { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { getIdText } from '../ids.js';

/** Smaller data is replaced whole as quickly. */
const MIN_ITEMS = 2000;
/** With more changes than this, updating the indexes for each takes longer than building them again. */
const MAX_CHANGES = 500;

/** Returns how many items `target` has from `start` until `item` or its id. It returns 0 if that does not follow soon. */
function countItemsBefore(item: Json, target: JsonArray, start: number, idField: string): number {
  const id = getIdText(item, idField);
  const isSame = (other: Json): boolean => other === item || (id !== undefined && getIdText(other, idField) === id);
  return Math.max(0, target.slice(start, start + MAX_CHANGES).findIndex(isSame));
}

/** Unchanged items are the very objects that the starting data has, so they are compared by identity. */
function diffCollection(resource: string, collection: Collection, target: JsonArray): Change[] {
  const { rows, idField } = collection;
  const replaceWhole: Change[] = [{ type: 'set', resource, value: target }];
  const changes: Change[] = [];
  // The changes so far make the first `index` items equal to the target's, and have used up `rowIndex` rows.
  let index = 0;
  let rowIndex = 0;
  for (; rowIndex < rows.length && index < target.length && changes.length <= MAX_CHANGES; rowIndex++, index++) {
    const { value } = rows[rowIndex]!;
    if (value === target[index]) continue;
    const deletedCount = countItemsBefore(value, target, index, idField);
    if (deletedCount > collection.countGapsBefore(rowIndex)) return replaceWhole;
    for (const deleted of target.slice(index, index + deletedCount))
      changes.push({ type: 'insert', resource, index: index++, value: deleted });
    if (value !== target[index]) changes.push({ type: 'replace', resource, index, value: target[index]! });
  }
  const [addedCount, missingCount] = [rows.length - rowIndex, target.length - index];
  if (changes.length + addedCount + missingCount > MAX_CHANGES) return replaceWhole;
  if (addedCount > 0)
    changes.push({
      type: 'remove',
      resource,
      indexes: Array.from({ length: addedCount }, (_, offset) => index + offset),
    });
  if (missingCount > 0) changes.push({ type: 'append', resource, values: target.slice(index) });
  return changes;
}

/**
 * Returns only the changes that lead from large data back to its starting data, which keeps the journal short and the
 * indexes alive. Returns undefined if the data should be replaced whole.
 */
export function findResetChanges(dataset: Dataset, replaced: readonly string[], data: Data): Change[] | undefined {
  const entries = [...data];
  const itemCount = entries.reduce((count, [, value]) => count + (isArray(value) ? value.length : 0), 0);
  if (itemCount < MIN_ITEMS || entries.some(([name], index) => replaced[index] !== name)) return undefined;
  const changes = entries.flatMap(([resource, value]): Change[] => {
    const collection = dataset.collection(resource);
    if (collection && isArray(value)) return diffCollection(resource, collection, value);
    return dataset.get(resource) === value ? [] : [{ type: 'set', resource, value }];
  });
  return [...changes, ...replaced.slice(entries.length).map((resource): Change => ({ type: 'drop', resource }))];
}
