import { requireWriteIndex } from '../../json/paths.js';
import type { Json, JsonArray } from '../../json/value.js';
import type { Change } from '../change.js';
import type { Collection } from '../collection.js';
import type { ChangeEvent } from '../operation.js';
import { insertSorted } from '../sorted.js';
import type { PlanContext } from './plan-context.js';
import { createItemEvent, requireWithinDepth, type PlannedWrite } from './write.js';

/** Collects changes to a collection by position, without copying the collection. */
export class CollectionDraft {
  // `#replacementsByIndex` and `#removedIndexes` hold the positions that the items had before the first change.
  readonly #replacementsByIndex = new Map<number, Json>();
  readonly #removedIndexes: number[] = [];
  readonly #addedItems: Json[] = [];

  constructor(private readonly collection: Collection) {}

  get items(): JsonArray {
    const items = [...this.collection.items];
    for (const [originalIndex, item] of this.#replacementsByIndex) items[originalIndex] = item;
    const removed = new Set(this.#removedIndexes);
    return [...items.filter((_, originalIndex) => !removed.has(originalIndex)), ...this.#addedItems];
  }

  /**
   * Sets the item at the position that a path segment names, such as `'3'`, to the result of `edit`. `edit` receives
   * the current item, or undefined past the end. If `edit` returns undefined, the item is removed.
   */
  change(segment: string, edit: (item: Json | undefined) => Json | undefined): void {
    const { size } = this.collection;
    const index = requireWriteIndex(segment, size - this.#removedIndexes.length + this.#addedItems.length);
    const originalIndex = this.#toOriginalIndex(index);
    const item = edit(this.#getItem(originalIndex));
    if (originalIndex >= size) {
      while (this.#addedItems.length < originalIndex - size) this.#addedItems.push(null);
      this.#addedItems.splice(originalIndex - size, 1, ...(item === undefined ? [] : [item]));
    } else if (item !== undefined) this.#replacementsByIndex.set(originalIndex, item);
    else {
      this.#replacementsByIndex.delete(originalIndex);
      insertSorted(this.#removedIndexes, originalIndex, (position) => position);
    }
  }

  /**
   * Returns the changes and events. Only the final items are validated, so an earlier edit may leave one incomplete.
   */
  finish({ checks, limits }: PlanContext, resource: string): PlannedWrite {
    const { idField } = this.collection;
    const changes: Change[] = [];
    const events: ChangeEvent[] = [];
    const validate = (before: Json | undefined, item: Json): Json =>
      checks.validate(resource, before, requireWithinDepth(item, limits.maxDepth));
    for (const originalIndex of [...this.#replacementsByIndex.keys(), ...this.#removedIndexes])
      checks.require('write', resource, this.#getOriginalItem(originalIndex));
    for (const [index, item] of this.#replacementsByIndex) {
      const value = validate(this.#getOriginalItem(index), item);
      changes.push({ type: 'replace', resource, index, value });
      events.push(createItemEvent('PATCH', resource, value, idField));
    }
    for (const index of this.#removedIndexes)
      events.push(createItemEvent('DELETE', resource, this.#getOriginalItem(index), idField));
    if (this.#removedIndexes.length > 0) changes.push({ type: 'remove', resource, indexes: this.#removedIndexes });
    const values = this.#addedItems.map((item) => validate(undefined, item));
    for (const value of values) events.push(createItemEvent('POST', resource, value, idField));
    if (values.length > 0) changes.push({ type: 'append', resource, values });
    return { changes, events };
  }

  #getItem(originalIndex: number): Json | undefined {
    if (originalIndex >= this.collection.size) return this.#addedItems[originalIndex - this.collection.size];
    return this.#replacementsByIndex.has(originalIndex)
      ? this.#replacementsByIndex.get(originalIndex)
      : this.#getOriginalItem(originalIndex);
  }

  #getOriginalItem(originalIndex: number): Json {
    return this.collection.rowAt(originalIndex).value;
  }

  /** Converts a current position to the position that the item had before any item was removed. */
  #toOriginalIndex(index: number): number {
    return this.#removedIndexes.reduce(
      (originalIndex, removed) => (removed <= originalIndex ? originalIndex + 1 : originalIndex),
      index,
    );
  }
}
