import { stringify } from '../../json/stringify.js';
import { getField, isArray, isEqual, isObject, type Json, type JsonArray, buildObject } from '../../json/value.js';
import { applyChanges, copyData } from '../change.js';
import { Collection } from '../collection.js';
import type { Conventions } from '../conventions.js';
import { getIdText } from '../ids.js';
import { rebase } from '../rebase.js';
import { assignIds, withId } from './new-ids.js';

/** The value of a resource or a field in one of the three `Versions`. It is undefined if it does not exist there. */
type Version = Json | undefined;

/** `base` is what user code read, `current` is what is stored now, and `written` is what the code wants to store. */
type Versions<T> = readonly [base: T, current: T, written: T];

/**
 * Merges field by field. A field that changed in both `current` and `written` is a conflict even if the new values are
 * equal: if both incremented a counter from 1 to 2, one increment would be lost.
 */
function mergeFields([base, current, written]: Versions<Version>, onConflict: () => void): Version {
  if (isEqual(base, current)) return written;
  if (isEqual(base, written)) return current;
  if (!isObject(base) || !isObject(current) || !isObject(written)) {
    onConflict();
    return written;
  }
  const fields = [...new Set([...Object.keys(written), ...Object.keys(current)])].flatMap((key): [string, Json][] => {
    const field = mergeFields([getField(base, key), getField(current, key), getField(written, key)], onConflict);
    return field === undefined ? [] : [[key, field]];
  });
  return buildObject(fields);
}

function countItemsWithoutId(items: JsonArray, idField: string): Map<string, number> {
  const countByText = new Map<string, number>();
  for (const text of items.filter((item) => getIdText(item, idField) === undefined).map(stringify))
    countByText.set(text, (countByText.get(text) ?? 0) + 1);
  return countByText;
}

/** Whether `current` and `written` both added an identical item without an id. A merge would keep only one. */
function haveAddedIdenticalItems([base, current, written]: Versions<JsonArray>, idField: string): boolean {
  const baseCounts = countItemsWithoutId(base, idField);
  const currentCounts = countItemsWithoutId(current, idField);
  return [...countItemsWithoutId(written, idField)].some(
    ([text, count]) => Math.min(count, currentCounts.get(text) ?? 0) > (baseCounts.get(text) ?? 0),
  );
}

/**
 * Merges other writes' field changes into the written items. If another write has meanwhile taken the id of a new item,
 * that is a conflict, and the new item gets another id unless the two items are equal.
 */
function mergeItems(
  name: string,
  versions: Versions<JsonArray>,
  conventions: Conventions,
  onConflict: () => void,
): JsonArray {
  const [base, current, written] = versions;
  const idField = conventions.getIdField(name);
  const baseList = new Collection(base, idField);
  const currentList = new Collection(current, idField);
  const combinedList = new Collection([...current, ...written], idField);
  if (haveAddedIdenticalItems(versions, idField)) onConflict();
  return written.map((item) => {
    const id = getIdText(item, idField);
    if (id === undefined || !isObject(item)) return item;
    const baseRows = baseList.rowsWithId(id);
    const currentItem = currentList.find(id)?.value;
    if (baseRows.some(({ value }) => isEqual(value, item)) || baseRows.length > 1) return item;
    if (baseRows[0]) return mergeFields([baseRows[0].value, currentItem, item], onConflict)!;
    if (currentItem === undefined) return item;
    onConflict();
    if (isEqual(currentItem, item)) return item;
    // The empty item requests no id, so `assignIds` generates one that neither version uses.
    const unusedId = assignIds(combinedList, [{}], conventions.idRule, () => false)[0]!;
    const itemWithNewId = withId(item, idField, unusedId);
    combinedList.append([itemWithNewId]);
    return itemWithNewId;
  });
}

/**
 * Merges what user code wrote to the resource `name`, such as through json-server's `db`, with what others have written
 * since the code read it. If both changed a field, the user code wins unless `onConflict` throws.
 */
export function mergeRewrite(
  name: string,
  [base, current, written]: Versions<Version>,
  conventions: Conventions,
  onConflict = (): void => {},
): Version {
  if (isEqual(base, current)) return written;
  if (!isArray(current) || !isArray(written)) return mergeFields([base, current, written], onConflict);
  const items = mergeItems(name, [isArray(base) ? base : [], current, written], conventions, onConflict);
  const toData = (value: Version): Map<string, Json> => new Map(value === undefined ? [] : [[name, value]]);
  const merged = copyData(toData(items));
  // Apply the additions and removals of other writes too. In a conflict, `rebase` prefers the last version, `items`.
  applyChanges(merged, rebase([toData(base), toData(current), toData(items)], conventions).changes);
  return merged.get(name);
}
