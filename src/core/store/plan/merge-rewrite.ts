import { stringify } from '../../json/stringify.js';
import { getField, isArray, isEqual, isObject, type Json, type JsonArray, buildObject } from '../../json/value.js';
import { applyChanges, copyData } from '../change.js';
import { Collection } from '../collection.js';
import type { Conventions } from '../conventions.js';
import { getIdText } from '../ids.js';
import { rebase } from '../rebase.js';
import { assignIds, withId } from './new-ids.js';

type Version = Json | undefined;

/** `base` is what user code read, `current` is what is stored now, and `written` is what the code wants to store. */
type Versions<T> = readonly [base: T, current: T, written: T];

/** Merges field by field. Two equal changes also conflict, because both may have incremented a counter. */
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

/** Returns true if both sides added an identical item without an id. A merge would treat the two as one item. */
function haveAddedIdenticalItems(versions: Versions<JsonArray>, idField: string): boolean {
  const [base, current, written] = versions.map((items) => {
    const counts = new Map<string, number>();
    for (const text of items.filter((item) => getIdText(item, idField) === undefined).map(stringify))
      counts.set(text, (counts.get(text) ?? 0) + 1);
    return counts;
  });
  return [...written!].some(([text, count]) => Math.min(count, current!.get(text) ?? 0) > (base!.get(text) ?? 0));
}

/** Merges other writes' field changes into the written items. A new item whose id was taken meanwhile gets a new id. */
function mergeItems(
  name: string,
  versions: Versions<JsonArray>,
  conventions: Conventions,
  onConflict: () => void,
): JsonArray {
  const [base, current, written] = versions;
  const idField = conventions.idFieldOf(name);
  const [before, now] = [new Collection(base, idField), new Collection(current, idField)];
  const all = new Collection([...current, ...written], idField);
  if (haveAddedIdenticalItems(versions, idField)) onConflict();
  return written.map((item) => {
    const id = getIdText(item, idField);
    if (id === undefined || !isObject(item)) return item;
    const [earlier, concurrent] = [before.rowsWithId(id), now.find(id)?.value];
    if (earlier.some(({ value }) => isEqual(value, item)) || earlier.length > 1) return item;
    if (earlier[0]) return mergeFields([earlier[0].value, concurrent, item], onConflict)!;
    if (concurrent === undefined) return item;
    onConflict();
    if (isEqual(concurrent, item)) return item;
    const renamed = withId(item, idField, assignIds(all, [{}], conventions.idRule, () => false)[0]!);
    all.append([renamed]);
    return renamed;
  });
}

/**
 * Merges what user code wrote with what others have written since the code read the data. If both changed a field, the
 * user code wins unless `onConflict` throws.
 */
export function mergeRewrite(
  name: string,
  [base, current, written]: Versions<Version>,
  conventions: Conventions,
  onConflict = (): void => {},
): Version {
  if (isEqual(base, current)) return written;
  if (!isArray(current) || !isArray(written)) return mergeFields([base, current, written], onConflict);
  const own = mergeItems(name, [isArray(base) ? base : [], current, written], conventions, onConflict);
  const toData = (value: Version): Map<string, Json> => new Map(value === undefined ? [] : [[name, value]]);
  const merged = copyData(toData(own));
  applyChanges(merged, rebase([toData(base), toData(current), toData(own)], conventions).changes);
  return merged.get(name);
}
