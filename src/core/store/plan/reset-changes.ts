import { isArray, type JsonArray } from '../../json/value.js';
import type { Change, Data } from '../change.js';
import type { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';

/** Smaller data is replaced whole as quickly. */
const MIN_ITEMS = 2000;
/** With more changes than this, updating the indexes for each takes longer than building them again. */
const MAX_CHANGES = 500;

/** Unchanged items are the very objects that the starting data has, so they are compared by identity. */
function diffCollection(resource: string, { rows }: Collection, target: JsonArray): Change[] {
  const changes: Change[] = [];
  const sharedLength = Math.min(rows.length, target.length);
  for (let index = 0; index < sharedLength && changes.length <= MAX_CHANGES; index++)
    if (rows[index]!.value !== target[index]) changes.push({ type: 'replace', resource, index, value: target[index]! });
  const addedCount = rows.length - target.length;
  // No change inserts an item, so one that was deleted from the middle moves all the later ones.
  if (changes.length + Math.abs(addedCount) > MAX_CHANGES) return [{ type: 'set', resource, value: target }];
  if (addedCount > 0)
    changes.push({
      type: 'remove',
      resource,
      indexes: Array.from({ length: addedCount }, (_, index) => sharedLength + index),
    });
  if (addedCount < 0) changes.push({ type: 'append', resource, values: target.slice(sharedLength) });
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
