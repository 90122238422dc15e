import { requireWriteIndex } from '../../json/paths.js';
import type { Json, JsonArray } from '../../json/value.js';
import type { Change } from '../change.js';
import type { Collection } from '../collection.js';
import { getItemId } from '../ids.js';
import type { ChangeEvent } from '../operation.js';
import { insertSorted } from '../sorted.js';
import type { PlanContext } from './guard.js';
import { requireDepth, type PlannedWrite } from './write.js';

/** Collects changes to a collection by position, without copying the collection. */
export class CollectionDraft {
  /** These three fields use the positions that the items had before the first change. */
  readonly #replaced = new Map<number, Json>();
  readonly #removed: number[] = [];
  readonly #added: Json[] = [];

  constructor(private readonly collection: Collection) {}

  get items(): JsonArray {
    const removed = new Set(this.#removed);
    const kept = this.collection.items.map((item, originalIndex) =>
      this.#replaced.has(originalIndex) ? this.#replaced.get(originalIndex)! : item,
    );
    return [...kept.filter((_, originalIndex) => !removed.has(originalIndex)), ...this.#added];
  }

  at(index: number): Json | undefined {
    const originalIndex = this.#toOriginalIndex(index);
    if (originalIndex >= this.collection.size) return this.#added[originalIndex - this.collection.size];
    return this.#replaced.has(originalIndex) ? this.#replaced.get(originalIndex) : this.#getOriginalItem(originalIndex);
  }

  /** Calls `edit` with the item at a position, if there is one. If `edit` returns undefined, the item is removed. */
  change(segment: string, edit: (item: Json | undefined) => Json | undefined): void {
    const { size } = this.collection;
    const index = requireWriteIndex(segment, size - this.#removed.length + this.#added.length);
    const [originalIndex, item] = [this.#toOriginalIndex(index), edit(this.at(index))];
    if (originalIndex >= size) {
      while (this.#added.length < originalIndex - size) this.#added.push(null);
      this.#added.splice(originalIndex - size, 1, ...(item === undefined ? [] : [item]));
    } else if (item !== undefined) this.#replaced.set(originalIndex, item);
    else {
      this.#replaced.delete(originalIndex);
      insertSorted(this.#removed, originalIndex, (each) => each);
    }
  }

  /** Only the final items are validated, so an intermediate change may leave an item incomplete. */
  finish({ guard, limits }: PlanContext, resource: string): PlannedWrite {
    const [changes, events]: [Change[], ChangeEvent[]] = [[], []];
    const recordEvent = (method: ChangeEvent['method'], value: Json): Json => {
      events.push({ method, resource, id: getItemId(value, this.collection.idField) ?? null, value });
      return value;
    };
    const validate = (before: Json | undefined, item: Json): Json =>
      guard.validate(resource, before, requireDepth(item, limits.maxDepth));
    for (const originalIndex of [...this.#replaced.keys(), ...this.#removed])
      guard.require('write', resource, this.#getOriginalItem(originalIndex));
    for (const [index, item] of this.#replaced)
      changes.push({
        type: 'replace',
        resource,
        index,
        value: recordEvent('PATCH', validate(this.#getOriginalItem(index), item)),
      });
    for (const originalIndex of this.#removed) recordEvent('DELETE', this.#getOriginalItem(originalIndex));
    if (this.#removed.length > 0) changes.push({ type: 'remove', resource, indexes: this.#removed });
    const values = this.#added.map((item) => recordEvent('POST', validate(undefined, item)));
    if (values.length > 0) changes.push({ type: 'append', resource, values });
    return { changes, events };
  }

  #getOriginalItem(originalIndex: number): Json {
    return this.collection.slice(originalIndex, originalIndex + 1)[0]!.value;
  }

  #toOriginalIndex(index: number): number {
    return this.#removed.reduce(
      (originalIndex, removed) => (removed <= originalIndex ? originalIndex + 1 : originalIndex),
      index,
    );
  }
}
