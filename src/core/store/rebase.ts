import { stringify } from '../json/stringify.js';
import { isArray, isEqual, type Json, type JsonArray } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { Conventions } from './conventions.js';
import { getIdText } from './ids.js';

interface RebaseResult {
  /** What to apply on top of the edited data. */
  readonly changes: Change[];
  /** The resources and items, such as `posts/1`, whose write was discarded because the edit changed them too. */
  readonly overruled: string[];
}

/** Maps a key that survives reordering to each position. The key is the id or the content. Duplicates are numbered. */
function indexByIdentity(items: JsonArray, idField: string): Map<string, number> {
  const positions = new Map<string, number>();
  const repeats = new Map<string, number>();
  items.forEach((item, index) => {
    const id = getIdText(item, idField);
    const name = id === undefined ? `=${stringify(item)}` : `#${id}`;
    if (!positions.has(name)) return void positions.set(name, index);
    const repeat = (repeats.get(name) ?? 0) + 1;
    repeats.set(name, repeat);
    positions.set(`${repeat}${name}`, index);
  });
  return positions;
}

type Versions<T> = readonly [base: T, written: T, edited: T];

function rebaseItems(resource: string, versions: Versions<JsonArray>, idField: string, into: RebaseResult): void {
  const positions = versions.map((items) => indexByIdentity(items, idField));
  const values: Json[] = [];
  const indexes: number[] = [];
  for (const name of new Set([...positions[1]!.keys(), ...positions[0]!.keys()])) {
    const [base, written, edited] = versions.map((items, side) => items[positions[side]!.get(name) ?? -1]);
    if (isEqual(base, written) || isEqual(written, edited)) continue;
    const index = positions[2]!.get(name);
    if (!isEqual(base, edited)) into.overruled.push(`${resource}/${getIdText(written ?? base, idField)}`);
    else if (index === undefined) values.push(written ?? null);
    else if (written === undefined) indexes.push(index);
    else into.changes.push({ type: 'replace', resource, index, value: written });
  }
  if (indexes.length > 0) into.changes.push({ type: 'remove', resource, indexes });
  if (values.length > 0) into.changes.push({ type: 'append', resource, values });
}

/**
 * A three-way merge. `written` is `base` after the server's writes, and `edited` is `base` after a manual edit. Returns
 * the changes that apply the writes to `edited`. If both changed the same item, the edit wins.
 */
export function rebase(versions: Versions<Data>, conventions: Conventions): RebaseResult {
  const rebased: RebaseResult = { changes: [], overruled: [] };
  for (const resource of new Set([...versions[1].keys(), ...versions[0].keys()])) {
    const [base, written, edited] = versions.map((data) => data.get(resource));
    if (isEqual(base, written)) continue;
    if (isArray(written) && isArray(edited) && (base === undefined || isArray(base))) {
      rebaseItems(resource, [base ?? [], written, edited], conventions.idFieldOf(resource), rebased);
    } else if (isEqual(base, edited)) {
      rebased.changes.push(
        written === undefined ? { type: 'drop', resource } : { type: 'set', resource, value: written },
      );
    } else if (!isEqual(written, edited)) {
      rebased.overruled.push(resource);
    }
  }
  return rebased;
}
