import { positionFor } from '../../json/places.js';
import type { Json, JsonArray } from '../../json/value.js';
import type { Change } from '../change.js';
import type { Collection } from '../collection.js';
import { idOf } from '../ids.js';
import type { ChangeEvent } from '../operation.js';
import { insertSorted } from '../sorted.js';
import type { Planning } from './guard.js';
import { requireDepth, type Write } from './write.js';

/** Collects changes to a collection by position, without copying the collection. */
export class CollectionDraft {
  /** These three fields use the positions that the items had before the first change. */
  readonly #replaced = new Map<number, Json>();
  readonly #removed: number[] = [];
  readonly #added: Json[] = [];

  constructor(private readonly collection: Collection) {}

  get items(): JsonArray {
    const removed = new Set(this.#removed);
    const kept = this.collection.items.map((item, origin) =>
      this.#replaced.has(origin) ? this.#replaced.get(origin)! : item,
    );
    return [...kept.filter((_, origin) => !removed.has(origin)), ...this.#added];
  }

  at(index: number): Json | undefined {
    const origin = this.#originOf(index);
    if (origin >= this.collection.size) return this.#added[origin - this.collection.size];
    return this.#replaced.has(origin) ? this.#replaced.get(origin) : this.#before(origin);
  }

  /** Calls `edit` with the item at a position, if there is one. If `edit` returns undefined, the item is removed. */
  change(segment: string, edit: (item: Json | undefined) => Json | undefined): void {
    const { size } = this.collection;
    const index = positionFor(segment, size - this.#removed.length + this.#added.length);
    const [origin, item] = [this.#originOf(index), edit(this.at(index))];
    if (origin >= size) {
      while (this.#added.length < origin - size) this.#added.push(null);
      this.#added.splice(origin - size, 1, ...(item === undefined ? [] : [item]));
    } else if (item !== undefined) this.#replaced.set(origin, item);
    else {
      this.#replaced.delete(origin);
      insertSorted(this.#removed, origin, (each) => each);
    }
  }

  /** Only the final items are validated, so an intermediate change may leave an item incomplete. */
  finish({ guard, limits }: Planning, resource: string): Write {
    const [changes, events]: [Change[], ChangeEvent[]] = [[], []];
    const announced = (method: ChangeEvent['method'], value: Json): Json => {
      events.push({ method, resource, id: idOf(value, this.collection.idField) ?? null, value });
      return value;
    };
    const vetted = (before: Json | undefined, item: Json): Json =>
      guard.vet(resource, before, requireDepth(item, limits.maxDepth));
    for (const origin of [...this.#replaced.keys(), ...this.#removed])
      guard.require('write', resource, this.#before(origin));
    for (const [index, item] of this.#replaced)
      changes.push({ type: 'replace', resource, index, value: announced('PATCH', vetted(this.#before(index), item)) });
    for (const origin of this.#removed) announced('DELETE', this.#before(origin));
    if (this.#removed.length > 0) changes.push({ type: 'remove', resource, indexes: this.#removed });
    const values = this.#added.map((item) => announced('POST', vetted(undefined, item)));
    if (values.length > 0) changes.push({ type: 'append', resource, values });
    return { changes, events };
  }

  #before(origin: number): Json {
    return this.collection.slice(origin, origin + 1)[0]!.value;
  }

  #originOf(index: number): number {
    return this.#removed.reduce((origin, removed) => (removed <= origin ? origin + 1 : origin), index);
  }
}
