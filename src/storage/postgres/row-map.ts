import { isArray, type Json, type JsonArray } from '../../core/json/value.js';
import type { Undo } from '../../core/store/collection.js';
import type { TableChange } from './table-changes.js';

/** The primary keys of a resource's row, and of the rows of its items. */
export interface ResourceRows {
  readonly id: number;
  /**
   * The `place` column of each item's row, in ascending order. That column is the sort key of a collection's rows.
   * Unlike an array index, it stays the same when an earlier item is removed.
   */
  places: number[];
}

/** The row updates that result from a list of changes. A map entry whose value is `undefined` deletes its row. */
export class RowEdits {
  /**
   * The resources that are replaced or dropped as a whole, keyed by resource id. Saving deletes all their old item
   * rows. The `value` of a collection is undefined, because its new items are in `items`.
   */
  readonly resources = new Map<number, { readonly name: string; readonly value: Json | undefined } | undefined>();
  /** Keyed by resource id, and then by the `place` column. */
  readonly items = new Map<number, Map<number, Json | undefined>>();

  setItem(resource: number, place: number, value: Json | undefined): void {
    const values = this.items.get(resource) ?? new Map<number, Json | undefined>();
    this.items.set(resource, values);
    values.set(place, value);
  }
}

/**
 * Maps the array indexes in changes to table rows. New resource ids and `place` values are derived from those in use,
 * so all replicas agree on them.
 */
export class RowMap {
  constructor(private resources = new Map<string, ResourceRows>()) {}

  /** Applies the changes, and records their row updates in `edits`. Returns a function that reverts this map. */
  apply(changes: readonly TableChange[], edits?: RowEdits): Undo {
    const { resources } = this;
    if (changes.some(({ type }) => type === 'set' || type === 'drop')) this.resources = new Map(resources);
    const undos = changes.map((change) => this.#applyOne(change, edits));
    return () => {
      for (const undo of undos.toReversed()) undo?.();
      this.resources = resources;
    };
  }

  #applyOne(change: TableChange, edits: RowEdits | undefined): Undo | undefined {
    const rows = this.resources.get(change.resource)!;
    switch (change.type) {
      case 'set':
      case 'drop':
        this.#setOrDropResource(change.resource, change.type === 'set' ? change.value : undefined, edits);
        return undefined;
      case 'append':
        return appendRows(rows, change.values, edits);
      case 'replace':
        edits?.setItem(rows.id, rows.places[change.index]!, change.value);
        return undefined;
      case 'remove':
        return removeRows(rows, change.indexes, edits);
    }
  }

  #setOrDropResource(name: string, value: Json | undefined, edits: RowEdits | undefined): void {
    const id = this.resources.get(name)?.id ?? ([...this.resources.values()].at(-1)?.id ?? 0) + 1;
    const rows = { id, places: [] };
    if (value === undefined) this.resources.delete(name);
    else this.resources.set(name, rows);
    edits?.resources.set(id, value === undefined ? undefined : { name, value: isArray(value) ? undefined : value });
    edits?.items.delete(id);
    if (isArray(value)) appendRows(rows, value, edits);
  }
}

function appendRows({ id, places }: ResourceRows, values: JsonArray, edits: RowEdits | undefined): Undo {
  const { length } = places;
  for (const value of values) {
    const place = (places.at(-1) ?? 0) + 1;
    places.push(place);
    edits?.setItem(id, place, value);
  }
  return () => void (places.length = length);
}

function removeRows(rows: ResourceRows, indexes: readonly number[], edits: RowEdits | undefined): Undo {
  const { id, places } = rows;
  for (const index of indexes) edits?.setItem(id, places[index]!, undefined);
  const [first] = indexes;
  if (first !== undefined && indexes.length === 1) {
    const removed = places.splice(first, 1);
    return () => void places.splice(first, 0, ...removed);
  }
  const removedIndexes = new Set(indexes);
  rows.places = places.filter((_, index) => !removedIndexes.has(index));
  return () => void (rows.places = places);
}
