import type { Json, JsonArray, Scalar } from '../json/value.js';
import { FieldPath } from '../query/field-path.js';
import type { Collation } from '../query/query.js';
import type { SortOrder } from '../query/sort.js';
import type { ShapeInference } from '../shape/inference.js';
import { Collection, type Undo } from './collection.js';
import { IdInference, type IdSummary } from './ids.js';
import { getRowOrder, type Row } from './row-index.js';
import { findRowPosition } from './sort-index.js';
import { countBelow, insertSorted, mergeSorted, removeSorted } from './sorted.js';

const baseCache = new WeakMap<JsonArray, Collection>();

function getSharedBase(items: JsonArray, idField: string): Collection {
  const cached = baseCache.get(items);
  const base = cached?.idField === idField ? cached : new Collection(items, idField);
  baseCache.set(items, base);
  return base;
}

/**
 * A copy-on-write collection, for sandboxes. All instances created from the same array share one read-only base
 * collection and its indexes. The rows that an instance adds or replaces form its "layer". The superclass stores only
 * the layer, so `super.rows` and `super.size` do not include the base.
 */
export class LayeredCollection extends Collection {
  readonly #base: Collection;
  /** The base's rows that are removed or replaced. */
  readonly #hiddenRows = new Set<Row>();
  readonly #hiddenRowsInOrder: Row[] = [];
  readonly #hiddenIds: IdInference;
  #shapeInference: ShapeInference | undefined;

  /** `items` must never change, because the shared base is cached for that array. */
  constructor(items: JsonArray, idField: string) {
    super([], idField);
    this.#base = getSharedBase(items, idField);
    this.#hiddenIds = new IdInference(idField, []);
    this.nextOrder = items.length;
  }

  override get size(): number {
    return this.#base.size - this.#hiddenRows.size + super.size;
  }

  override get rows(): readonly Row[] {
    return this.#mergeLayers(this.#base.rows, super.rows);
  }

  override get idSummary(): IdSummary {
    return this.#base.idInference.summaryWith(this.idInference, this.#hiddenIds);
  }

  override get shapeInference(): ShapeInference {
    if (!this.#shapeInference) {
      this.#shapeInference = this.#base.shapeInference.copy();
      for (const row of super.rows) this.#shapeInference.add(row);
      for (const row of this.#hiddenRows) this.#shapeInference.remove(row);
    }
    return this.#shapeInference;
  }

  override slice(start: number, end: number): readonly Row[] {
    const startOrder = this.#findOrderAt(start);
    const endOrder = this.#findOrderAt(end);
    const layerRows = super.slice(this.#countLayerRowsBelow(startOrder), this.#countLayerRowsBelow(endOrder));
    return this.#mergeLayers(this.#base.slice(startOrder, endOrder), layerRows);
  }

  override rowsWithId(idText: string): readonly Row[] {
    return this.#mergeLayers(this.#base.rowsWithId(idText), super.rowsWithId(idText));
  }

  override indexOf({ order }: Row): number {
    return this.#countVisibleRowsBelow(order);
  }

  override hasField(field: string): boolean {
    const path = new FieldPath(field);
    const isVisibleWithField = (row: Row): boolean => !this.#hiddenRows.has(row) && path.some(row.value, () => true);
    return super.hasField(field) || (this.#base.hasField(field) && this.#base.rows.some(isVisibleWithField));
  }

  override findCandidatesByField(field: string, operands: readonly Scalar[]): readonly Row[] {
    return this.#mergeLayers(
      this.#base.findCandidatesByField(field, operands),
      super.findCandidatesByField(field, operands),
    );
  }

  override findCandidatesByText(text: string, collation: Collation): readonly Row[] {
    return this.#mergeLayers(this.#base.findCandidatesByText(text, collation), super.rows);
  }

  override getSortedRows(order: SortOrder): readonly Row[] | undefined {
    const [baseRows, layerRows] = [this.#base.getSortedRows(order), super.getSortedRows(order)];
    if (!baseRows || !layerRows) return undefined;
    if (this.#hiddenRows.size + layerRows.length === 0) return baseRows;
    // Comparing strings is slow, so the position of each of the layer's few rows is found by binary search.
    const merged: Row[] = [];
    let nextBaseIndex = 0;
    const copyBaseRowsUpTo = (end: number): void => {
      for (; nextBaseIndex < end; nextBaseIndex++)
        if (!this.#hiddenRows.has(baseRows[nextBaseIndex]!)) merged.push(baseRows[nextBaseIndex]!);
    };
    for (const row of layerRows) {
      copyBaseRowsUpTo(findRowPosition(baseRows, row, order));
      merged.push(row);
    }
    copyBaseRowsUpTo(baseRows.length);
    return merged;
  }

  override replace(index: number, value: Json): Undo {
    const row = this.rowAt(index);
    const replacement = { order: row.order, value, searchText: undefined };
    const swap = (oldRow: Row, newRow: Row): void => {
      this.delete([oldRow]);
      this.insert([newRow]);
    };
    swap(row, replacement);
    return () => swap(replacement, row);
  }

  override rowAt(index: number): Row {
    return this.slice(index, index + 1)[0]!;
  }

  /** Adds rows to the layer. A row of the base, which an undo puts back, is made visible again instead. */
  protected override insert(rows: readonly Row[]): void {
    for (const row of rows) {
      this.#shapeInference?.add(row);
      if (!this.#hiddenRows.delete(row)) continue;
      removeSorted(this.#hiddenRowsInOrder, row, getRowOrder);
      this.#hiddenIds.remove(row);
    }
    super.insert(rows.filter((row) => !this.#isBaseRow(row)));
  }

  protected override delete(rows: readonly Row[]): void {
    for (const row of rows) {
      this.#shapeInference?.remove(row);
      if (!this.#isBaseRow(row)) continue;
      this.#hiddenRows.add(row);
      insertSorted(this.#hiddenRowsInOrder, row, getRowOrder);
      this.#hiddenIds.add(row);
    }
    super.delete(rows.filter((row) => !this.#isBaseRow(row)));
  }

  /** In the base, a row's order is its position. */
  #isBaseRow(row: Row): boolean {
    return this.#base.rows[row.order] === row;
  }

  #mergeLayers(baseRows: readonly Row[], layerRows: readonly Row[]): readonly Row[] {
    const visibleRows = this.#hiddenRows.size > 0 ? baseRows.filter((row) => !this.#hiddenRows.has(row)) : baseRows;
    return mergeSorted(visibleRows, layerRows, getRowOrder);
  }

  /** Counts the rows of the layer whose `Row.order` is less than `order`. */
  #countLayerRowsBelow(order: number): number {
    return countBelow(super.rows, order, getRowOrder);
  }

  #countVisibleRowsBelow(order: number): number {
    const hiddenCount = countBelow(this.#hiddenRowsInOrder, order, getRowOrder);
    return Math.min(order, this.#base.size) - hiddenCount + this.#countLayerRowsBelow(order);
  }

  /** Returns the `order` of the row at a position. Past the end, it returns an `order` that no row has yet. */
  #findOrderAt(index: number): number {
    let low = 0;
    let high = this.nextOrder;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.#countVisibleRowsBelow(middle + 1) > index) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
