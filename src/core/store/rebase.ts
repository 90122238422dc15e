import { stringify } from '../json/stringify.js';
import { isArray, isEqual, type Json, type JsonArray } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { Conventions } from './conventions.js';
import { getIdText } from './ids.js';

interface RebaseResult {
  /** The changes to apply to the manually edited data. */
  readonly changes: Change[];
  /**
   * The resources and items, such as `posts/1`, where a write was discarded because the manual edit changed them too.
   */
  readonly overruled: string[];
}

/**
 * Maps a key for each item to the item's position. The key is the id, or else the content, so it survives reordering. A
 * repeated key gets a counter as its prefix: three items with the id 7 have the keys `#7`, `1#7` and `2#7`.
 */
function indexByIdentity(items: JsonArray, idField: string): Map<string, number> {
  const positions = new Map<string, number>();
  const repeats = new Map<string, number>();
  items.forEach((item, index) => {
    const id = getIdText(item, idField);
    const key = id === undefined ? `=${stringify(item)}` : `#${id}`;
    if (!positions.has(key)) {
      positions.set(key, index);
      return;
    }
    const repeat = (repeats.get(key) ?? 0) + 1;
    repeats.set(key, repeat);
    positions.set(`${repeat}${key}`, index);
  });
  return positions;
}

/** The three inputs of the merge, which `rebase` describes. */
type Versions<T> = readonly [base: T, written: T, edited: T];

function rebaseItems(resource: string, versions: Versions<JsonArray>, idField: string, result: RebaseResult): void {
  const [baseItems, writtenItems, editedItems] = versions;
  const basePositions = indexByIdentity(baseItems, idField);
  const writtenPositions = indexByIdentity(writtenItems, idField);
  const editedPositions = indexByIdentity(editedItems, idField);
  const appendedItems: Json[] = [];
  const removedIndexes: number[] = [];
  for (const key of new Set([...writtenPositions.keys(), ...basePositions.keys()])) {
    const index = editedPositions.get(key);
    const base = baseItems[basePositions.get(key) ?? -1];
    const written = writtenItems[writtenPositions.get(key) ?? -1];
    const edited = editedItems[index ?? -1];
    if (isEqual(base, written) || isEqual(written, edited)) continue;
    if (!isEqual(base, edited)) result.overruled.push(`${resource}/${getIdText(written ?? base, idField)}`);
    else if (index === undefined) appendedItems.push(written ?? null);
    else if (written === undefined) removedIndexes.push(index);
    else result.changes.push({ type: 'replace', resource, index, value: written });
  }
  if (removedIndexes.length > 0) result.changes.push({ type: 'remove', resource, indexes: removedIndexes });
  if (appendedItems.length > 0) result.changes.push({ type: 'append', resource, values: appendedItems });
}

/**
 * A three-way merge. `written` is `base` after the server's writes, and `edited` is `base` after a manual edit. Returns
 * the changes that apply the writes to `edited`. If both changed the same item, the edit wins.
 */
export function rebase(versions: Versions<Data>, conventions: Conventions): RebaseResult {
  const result: RebaseResult = { changes: [], overruled: [] };
  const [baseData, writtenData] = versions;
  for (const resource of new Set([...writtenData.keys(), ...baseData.keys()])) {
    const [base, written, edited] = versions.map((data) => data.get(resource));
    if (isEqual(base, written)) continue;
    if (isArray(written) && isArray(edited) && (base === undefined || isArray(base))) {
      rebaseItems(resource, [base ?? [], written, edited], conventions.getIdField(resource), result);
    } else if (isEqual(base, edited)) {
      result.changes.push(
        written === undefined ? { type: 'drop', resource } : { type: 'set', resource, value: written },
      );
    } else if (!isEqual(written, edited)) {
      result.overruled.push(resource);
    }
  }
  return result;
}
