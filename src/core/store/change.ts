import { isArray, type Json, type JsonArray, type JsonObject } from '../json/value.js';

/** Resources by name, in order. An array is a collection, and anything else a single object. */
export type Data = ReadonlyMap<string, Json>;

/** Kept in a file for editors, and never a resource. */
export const SCHEMA_KEY = '$schema';

/** For reading back what storage wrote: above any depth that the settings allow. */
export const MAX_RECORD_DEPTH = 1500;

/**
 * The smallest steps that storage persists. Items are named by position, which also works for
 * those that share an id. The journal and the database's log store these as they are, so their form is a file format.
 */
export type Change =
  | { readonly type: 'set'; readonly resource: string; readonly value: Json }
  | { readonly type: 'drop'; readonly resource: string }
  | { readonly type: 'append'; readonly resource: string; readonly values: JsonArray }
  | { readonly type: 'replace'; readonly resource: string; readonly index: number; readonly value: Json }
  | { readonly type: 'remove'; readonly resource: string; readonly indexes: readonly number[] };

export function resourcesIn(root: JsonObject): Data {
  return new Map(Object.entries(root).filter(([name]) => name !== SCHEMA_KEY));
}

function ownCopyOf(value: Json): Json {
  return isArray(value) ? [...value] : value;
}

/** A copy that `applyChanges` may work on. Items are shared. */
export function copyData(data: Data): Map<string, Json> {
  return new Map([...data].map(([name, value]) => [name, ownCopyOf(value)]));
}

/** Applies changes in place, to a map that came from `copyData`. */
export function applyChanges(data: Map<string, Json>, changes: readonly Change[]): void {
  for (const change of changes) {
    const { resource } = change;
    if (change.type === 'set') data.set(resource, ownCopyOf(change.value));
    else if (change.type === 'drop') data.delete(resource);
    else {
      const items = data.get(resource);
      if (!Array.isArray(items)) throw new Error(`Cannot ${change.type} items in ${resource}: it is no collection.`);
      if (change.type === 'append') for (const value of change.values) items.push(value);
      else if (change.type === 'replace') items[change.index] = change.value;
      else removeAt(items, change.indexes);
    }
  }
}

function removeAt(items: unknown[], indexes: readonly number[]): void {
  if (indexes.length === 1) {
    items.splice(indexes[0]!, 1);
    return;
  }
  const removed = new Set(indexes);
  let kept = 0;
  for (let index = 0; index < items.length; index++) if (!removed.has(index)) items[kept++] = items[index];
  items.length = kept;
}

/** The changes that swap all resources for others, in the new order. */
export function changesReplacing(names: Iterable<string>, data: Data): Change[] {
  return [
    ...Array.from(names, (resource): Change => ({ type: 'drop', resource })),
    ...Array.from(data, ([resource, value]): Change => ({ type: 'set', resource, value })),
  ];
}

/** The items that a change brings into a collection. */
export function itemsIn(change: Change): JsonArray {
  if (change.type === 'append') return change.values;
  if (change.type === 'replace') return [change.value];
  return change.type === 'set' && isArray(change.value) ? change.value : [];
}

/** The same change, with others in the place of its `itemsIn`. */
export function withItems(change: Change, items: JsonArray): Change {
  if (change.type === 'append') return { ...change, values: items };
  if (change.type === 'replace') return { ...change, value: items[0]! };
  return change.type === 'set' && isArray(change.value) ? { ...change, value: items } : change;
}
