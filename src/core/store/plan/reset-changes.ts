import { isArray, type Json, type JsonArray } from '../../json/value.js';
import type { Change, Data } from '../change.js';
import type { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { getIdText } from '../ids.js';

/** With fewer items than this, replacing all the data is as fast as applying only the differences. */
const MIN_ITEMS = 2000;
/** With more changes than this, updating the indexes for each change is slower than rebuilding them. */
const MAX_CHANGES = 500;

/**
 * Counts the items of `target` from `start` up to the first one that is `item` or has its id. Returns 0 if there is no
 * such item among the next `MAX_CHANGES`.
 */
function countItemsBefore(item: Json, target: JsonArray, start: number, idField: string): number {
  const id = getIdText(item, idField);
  const isSame = (other: Json): boolean => other === item || (id !== undefined && getIdText(other, idField) === id);
  return Math.max(0, target.slice(start, start + MAX_CHANGES).findIndex(isSame));
}

/**
 * Returns the changes that turn the collection into `target`, its items after the reset. An unchanged item is the same
 * object in both, so items are compared by identity.
 */
function diffCollection(resource: string, collection: Collection, target: JsonArray): Change[] {
  const { rows, idField } = collection;
  const wholeReplacement: Change[] = [{ type: 'set', resource, value: target }];
  const changes: Change[] = [];
  // After the changes so far, the first `index` items equal those of `target`. `rowIndex` is the next row to compare.
  let index = 0;
  let rowIndex = 0;
  for (; rowIndex < rows.length && index < target.length && changes.length <= MAX_CHANGES; rowIndex++, index++) {
    const { value } = rows[rowIndex]!;
    if (value === target[index]) continue;
    const deletedCount = countItemsBefore(value, target, index, idField);
    // Each inserted row needs an unused sequence number (`Row.order`) between those of its neighbours. Only a removed
    // row leaves such a gap.
    if (deletedCount > collection.countGapsBefore(rowIndex)) return wholeReplacement;
    for (const deleted of target.slice(index, index + deletedCount))
      changes.push({ type: 'insert', resource, index: index++, value: deleted });
    if (value !== target[index]) changes.push({ type: 'replace', resource, index, value: target[index]! });
  }
  const [addedCount, missingCount] = [rows.length - rowIndex, target.length - index];
  if (changes.length + addedCount + missingCount > MAX_CHANGES) return wholeReplacement;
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
 * Returns the item-level changes that reset a large dataset to `data`. Compared with replacing everything, they keep
 * the journal short and need no rebuild of the indexes. `replacedNames` lists the dataset's resources to reset, and
 * those that `data` lacks are dropped. Returns undefined if the data should be replaced whole: when it is small, or
 * when `replacedNames` does not start with the resources of `data` in the same order.
 */
export function findResetChanges(dataset: Dataset, replacedNames: readonly string[], data: Data): Change[] | undefined {
  const entries = [...data];
  const itemCount = entries.reduce((count, [, value]) => count + (isArray(value) ? value.length : 0), 0);
  if (itemCount < MIN_ITEMS || entries.some(([name], index) => replacedNames[index] !== name)) return undefined;
  const changes = entries.flatMap(([resource, value]): Change[] => {
    const collection = dataset.collection(resource);
    if (collection && isArray(value)) return diffCollection(resource, collection, value);
    return dataset.get(resource) === value ? [] : [{ type: 'set', resource, value }];
  });
  return [...changes, ...replacedNames.slice(entries.length).map((resource): Change => ({ type: 'drop', resource }))];
}
