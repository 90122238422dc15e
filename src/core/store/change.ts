import { isArray, type Json, type JsonArray, type JsonObject } from '../json/value.js';

/** Resources by name, in order. An array is a collection, and any other value is called a single object. */
export type Data = ReadonlyMap<string, Json>;

/** The key by which a data file names its JSON Schema for code editors. It is never a resource. */
export const SCHEMA_KEY = '$schema';

/** The depth limit for parsing what a storage wrote. It is above any depth that the settings allow. */
export const MAX_RECORD_DEPTH = 1500;

/**
 * The smallest unit that a storage persists. `set` and `drop` apply to a whole resource. Items are addressed by
 * position, because several can share an id. This type is a file format: the journal stores changes as they are, and so
 * does the database's change log, except that it stores an `insert` as a `set` of the whole collection.
 */
export type Change =
  | { readonly type: 'set'; readonly resource: string; readonly value: Json }
  | { readonly type: 'drop'; readonly resource: string }
  | { readonly type: 'append'; readonly resource: string; readonly values: JsonArray }
  | { readonly type: 'insert'; readonly resource: string; readonly index: number; readonly value: Json }
  | { readonly type: 'replace'; readonly resource: string; readonly index: number; readonly value: Json }
  | { readonly type: 'remove'; readonly resource: string; readonly indexes: readonly number[] };

export function extractResources(root: JsonObject): Data {
  return new Map(Object.entries(root).filter(([name]) => name !== SCHEMA_KEY));
}

function copyIfArray(value: Json): Json {
  return isArray(value) ? [...value] : value;
}

/** Returns a copy that `applyChanges` may mutate. The items themselves are not copied. */
export function copyData(data: Data): Map<string, Json> {
  return new Map([...data].map(([name, value]) => [name, copyIfArray(value)]));
}

/** Applies changes in place, to a map that came from `copyData`. */
export function applyChanges(data: Map<string, Json>, changes: readonly Change[]): void {
  for (const change of changes) {
    const { resource } = change;
    if (change.type === 'set') data.set(resource, copyIfArray(change.value));
    else if (change.type === 'drop') data.delete(resource);
    else {
      const items = data.get(resource);
      if (!Array.isArray(items)) throw new Error(`Cannot ${change.type} items in ${resource}: it is no collection.`);
      if (change.type === 'append') for (const value of change.values) items.push(value);
      else if (change.type === 'insert') items.splice(change.index, 0, change.value);
      else if (change.type === 'replace') items[change.index] = change.value;
      else removeAt(items, change.indexes);
    }
  }
}

function removeAt(items: unknown[], indexes: readonly number[]): void {
  const [firstIndex] = indexes;
  if (firstIndex !== undefined && indexes.length === 1) {
    items.splice(firstIndex, 1);
    return;
  }
  const removed = new Set(indexes);
  let newLength = indexes.reduce((lowest, index) => Math.min(lowest, index), items.length);
  for (let index = newLength; index < items.length; index++) if (!removed.has(index)) items[newLength++] = items[index];
  items.length = newLength;
}

/** Returns the changes that drop the resources in `names` and then set those in `data`, in their order. */
export function buildReplacementChanges(names: Iterable<string>, data: Data): Change[] {
  return [
    ...Array.from(names, (resource): Change => ({ type: 'drop', resource })),
    ...Array.from(data, ([resource, value]): Change => ({ type: 'set', resource, value })),
  ];
}

/** Returns the items that a change writes to a collection. */
export function getChangeItems(change: Change): JsonArray {
  if (change.type === 'append') return change.values;
  if ('index' in change) return [change.value];
  return change.type === 'set' && isArray(change.value) ? change.value : [];
}

/** Returns a copy of the change that writes `items` instead of its own items. */
export function withChangeItems(change: Change, items: JsonArray): Change {
  if (change.type === 'append') return { ...change, values: items };
  if ('index' in change) return { ...change, value: items[0]! };
  return change.type === 'set' && isArray(change.value) ? { ...change, value: items } : change;
}
