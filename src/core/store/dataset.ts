import { isArray, type Json } from '../json/value.js';
import type { Change, Data } from './change.js';
import { Collection, type Undo } from './collection.js';
import type { Conventions } from './conventions.js';

/** A top-level entry of the data. An array is held as a `Collection`, and any other value as it is. */
export type Resource = Collection | Json;

let lastRevision = 0;

/** The in-memory data that the server serves, with its indexes. */
export class Dataset {
  #resources: Map<string, Resource>;
  #revision = ++lastRevision;

  constructor(
    data: Data,
    readonly conventions: Conventions,
    /** A sandbox passes `LayeredCollection`, which shares the unchanged items and their indexes. */
    private readonly collectionClass = Collection,
  ) {
    this.#resources = new Map([...data].map(([name, value]) => [name, this.#createResource(name, value)]));
  }

  /** Changes on every `apply` and every undo. No two datasets have the same revision. */
  get revision(): number {
    return this.#revision;
  }

  get names(): string[] {
    return [...this.#resources.keys()];
  }

  get collectionNames(): string[] {
    return this.names.filter((name) => this.collection(name));
  }

  get(name: string): Resource | undefined {
    return this.#resources.get(name);
  }

  collection(name: string): Collection | undefined {
    const resource = this.get(name);
    return resource instanceof Collection ? resource : undefined;
  }

  /** Like `collection`, but throws if there is none. Use it for a name that is known to be a collection. */
  requireCollection(name: string): Collection {
    const collection = this.collection(name);
    if (!collection) throw new Error(`${name} is not a collection.`);
    return collection;
  }

  /** Returns a resource as plain JSON. For a collection, this builds a new array of its items. */
  getValue(name: string): Json | undefined {
    const resource = this.get(name);
    return resource instanceof Collection ? resource.items : resource;
  }

  /** Called when an item is not found. `RestrictedDataset` throws here if the item exists but is hidden. */
  requireNotHidden(_resource: string, _idText: string): void {}

  /** Applies the changes in order. Returns a function that undoes them. */
  apply(changes: readonly Change[]): Undo {
    const resources = this.#resources;
    if (changes.some(({ type }) => type === 'set' || type === 'drop')) this.#resources = new Map(resources);
    const undos = changes.map((change) => this.#applyOne(change));
    this.#revision = ++lastRevision;
    return () => {
      this.#revision = ++lastRevision;
      for (const undo of undos.toReversed()) undo?.();
      this.#resources = resources;
    };
  }

  /** Returns undefined for `set` and `drop`, which `apply` undoes by restoring the old map. */
  #applyOne(change: Change): Undo | undefined {
    const { resource } = change;
    if (change.type === 'append') return this.requireCollection(resource).append(change.values);
    if (change.type === 'insert') return this.requireCollection(resource).insertAt(change.index, change.value);
    if (change.type === 'replace') return this.requireCollection(resource).replace(change.index, change.value);
    if (change.type === 'remove') return this.requireCollection(resource).remove(change.indexes);
    if (change.type === 'set') this.#resources.set(resource, this.#createResource(resource, change.value));
    else this.#resources.delete(resource);
    return undefined;
  }

  #createResource(name: string, value: Json): Resource {
    return isArray(value) ? new this.collectionClass(value, this.conventions.getIdField(name)) : value;
  }
}
