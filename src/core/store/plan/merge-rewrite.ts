import { stringify } from '../../json/stringify.js';
import { fieldOf, isArray, isEqual, isObject, type Json, type JsonArray, objectFrom } from '../../json/value.js';
import { applyChanges, copyData } from '../change.js';
import { Collection } from '../collection.js';
import type { Conventions } from '../conventions.js';
import { idTextOf } from '../ids.js';
import { rebase } from '../rebase.js';
import { newIdsFor, withId } from './new-ids.js';

type Version = Json | undefined;

/** `base` is what user code read, `current` is what is stored now, and `written` is what the code wants to store. */
type Versions<T> = readonly [base: T, current: T, written: T];

/** Merges field by field. Two equal changes also conflict, because both may have incremented a counter. */
function mergeFields([base, current, written]: Versions<Version>, onClash: () => void): Version {
  if (isEqual(base, current)) return written;
  if (isEqual(base, written)) return current;
  if (!isObject(base) || !isObject(current) || !isObject(written)) {
    onClash();
    return written;
  }
  const fields = [...new Set([...Object.keys(written), ...Object.keys(current)])].flatMap((key): [string, Json][] => {
    const field = mergeFields([fieldOf(base, key), fieldOf(current, key), fieldOf(written, key)], onClash);
    return field === undefined ? [] : [[key, field]];
  });
  return objectFrom(fields);
}

/** Returns true if both sides added an identical item without an id. A merge would treat the two as one item. */
function haveAddedTwins(versions: Versions<JsonArray>, idField: string): boolean {
  const [base, current, written] = versions.map((items) => {
    const counts = new Map<string, number>();
    for (const text of items.filter((item) => idTextOf(item, idField) === undefined).map(stringify))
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
  onClash: () => void,
): JsonArray {
  const [base, current, written] = versions;
  const idField = conventions.idFieldOf(name);
  const [before, now] = [new Collection(base, idField), new Collection(current, idField)];
  const all = new Collection([...current, ...written], idField);
  if (haveAddedTwins(versions, idField)) onClash();
  return written.map((item) => {
    const id = idTextOf(item, idField);
    if (id === undefined || !isObject(item)) return item;
    const [earlier, rival] = [before.rowsWithId(id), now.find(id)?.value];
    if (earlier.some(({ value }) => isEqual(value, item)) || earlier.length > 1) return item;
    if (earlier[0]) return mergeFields([earlier[0].value, rival, item], onClash)!;
    if (rival === undefined) return item;
    onClash();
    if (isEqual(rival, item)) return item;
    const renamed = withId(item, idField, newIdsFor(all, [{}], conventions.idRule, () => false)[0]!);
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
  onClash = (): void => {},
): Version {
  if (isEqual(base, current)) return written;
  if (!isArray(current) || !isArray(written)) return mergeFields([base, current, written], onClash);
  const own = mergeItems(name, [isArray(base) ? base : [], current, written], conventions, onClash);
  const dataOf = (value: Version): Map<string, Json> => new Map(value === undefined ? [] : [[name, value]]);
  const merged = copyData(dataOf(own));
  applyChanges(merged, rebase([dataOf(base), dataOf(current), dataOf(own)], conventions).changes);
  return merged.get(name);
}
