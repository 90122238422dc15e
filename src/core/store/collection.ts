import { isArray, isObject, type Json, type JsonArray, type Scalar } from '../json/value.js';
import { listIndexKeys, toIndexKey } from '../query/equality.js';
import { FieldPath } from '../query/field-path.js';
import { getSearchText } from '../query/filter.js';
import type { Collation } from '../query/query.js';
import type { SortOrder } from '../query/sort.js';
import { foldCase } from '../query/text.js';
import { ShapeInference } from '../shape/inference.js';
import { cacheSearchTextsWithinHeap, requireHeapForIndex } from './heap-checks.js';
import { getItemId, IdInference, type IdSummary, toIdKey } from './ids.js';
import { getRowOrder, type Row, RowIndex, type RowObserver } from './row-index.js';
import { SortIndex } from './sort-index.js';
import { findSortedPosition, insertSorted, removeSorted } from './sorted.js';
import { SHORT_NGRAM_LENGTH, TextIndex } from './text-index.js';

/** Reverts the change that returned this function. */
export type Undo = () => void;

const MAX_FIELD_INDEXES = 32;
/** Each write shifts elements in every sort index, so fewer sort indexes are cached than field indexes. */
const MAX_SORT_INDEXES = 8;
/** When more rows than this change at once, rebuilding the indexes is faster than updating them. */
const BULK_ROW_THRESHOLD = 500;
/** With fewer rows than this, a scan is as fast as the text index. */
const MIN_ROWS_FOR_TEXT_INDEX = 64;
/** The index key of an object or an empty array. It records that the field exists, but matches no operand. */
const NOT_A_SCALAR = Symbol('not a scalar');

function collectIndexKeys(path: FieldPath, item: Json): unknown[] {
  const keys: unknown[] = [];
  // Returning false makes `some` go on to every value at the path.
  const collect = (value: Json): false => {
    if (!isArray(value)) keys.push(isObject(value) ? NOT_A_SCALAR : toIndexKey(value));
    else if (value.length === 0) keys.push(NOT_A_SCALAR);
    else value.forEach(collect);
    return false;
  };
  path.some(item, collect);
  return keys.length > 1 ? [...new Set(keys)] : keys;
}

/** A list of items. Each index is built on demand, and then kept current by writes. */
export class Collection {
  /** The `Row.order` that the next new row gets. */
  protected nextOrder = 0;
  #rows: Row[];
  #idIndex: RowIndex | undefined;
  #idInference: IdInference | undefined;
  #shapeInference: ShapeInference | undefined;
  #textIndex: TextIndex | undefined;
  /** An LRU cache of indexes by field. The most recently used index is last. */
  readonly #indexesByField = new Map<string, RowIndex>();
  /** An LRU cache of indexes by `SortOrder.key`. The value is undefined for a sort that was requested only once. */
  readonly #indexesBySort = new Map<string, SortIndex | undefined>();

  constructor(
    items: JsonArray,
    readonly idField: string,
  ) {
    this.#rows = this.#createRows(items);
  }

  get size(): number {
    return this.#rows.length;
  }

  get rows(): readonly Row[] {
    return this.#rows;
  }

  get items(): JsonArray {
    return this.rows.map((row) => row.value);
  }

  get idInference(): IdInference {
    return (this.#idInference ??= new IdInference(this.idField, this.#rows));
  }

  get idSummary(): IdSummary {
    return this.idInference.summary;
  }

  get shapeInference(): ShapeInference {
    return (this.#shapeInference ??= new ShapeInference(this.#rows));
  }

  slice(start: number, end: number): readonly Row[] {
    return this.#rows.slice(start, end);
  }

  /** Returns the row at `index`, which must be in range. */
  rowAt(index: number): Row {
    return this.#rows[index]!;
  }

  /** Returns the first row that has the id. */
  find(idText: string): Row | undefined {
    return this.rowsWithId(idText)[0];
  }

  rowsWithId(idText: string): readonly Row[] {
    this.#idIndex ??= this.#buildIndex((item) => {
      const id = getItemId(item, this.idField);
      return id === undefined ? [] : [toIdKey(id)];
    });
    return this.#idIndex.get(toIdKey(idText));
  }

  indexOf(row: Row): number {
    return findSortedPosition(this.#rows, row, getRowOrder);
  }

  hasField(field: string): boolean {
    return !this.#getFieldIndex(field).isEmpty;
  }

  /** Returns, in order, every row whose field equals one of the operands. The result may include other rows. */
  findCandidatesByField(field: string, operands: readonly Scalar[]): readonly Row[] {
    const index = this.#getFieldIndex(field);
    const buckets = [...new Set(listIndexKeys(operands))]
      .map((key) => index.get(key))
      .filter((rows) => rows.length > 0);
    return buckets.length > 1 ? [...new Set(buckets.flat())].toSorted((a, b) => a.order - b.order) : (buckets[0] ?? []);
  }

  /** Returns, in order, every row that contains the text. The result may include many other rows. */
  findCandidatesByText(text: string, collation: Collation): readonly Row[] {
    const folded = foldCase(text);
    if (folded.length < SHORT_NGRAM_LENGTH || this.#rows.length < MIN_ROWS_FOR_TEXT_INDEX) return this.#rows;
    this.#dropStaleTextIndex();
    if (!this.#textIndex) {
      cacheSearchTextsWithinHeap(this.#rows, collation);
      this.#textIndex = new TextIndex(this.#rows, (row) => getSearchText(row, collation));
    }
    return this.#textIndex.findCandidates(folded);
  }

  /**
   * Returns all rows in a sort order, or undefined the first time that this order is requested. Sorting all rows costs
   * more than selecting one page, so the index is built only for an order that is requested again.
   */
  getSortedRows(order: SortOrder): readonly Row[] | undefined {
    const indexes = this.#indexesBySort;
    let index = indexes.get(order.key);
    if (indexes.delete(order.key) && !index) {
      requireHeapForIndex(this.#rows.length);
      index = new SortIndex(this.#rows, order);
    }
    indexes.set(order.key, index);
    if (indexes.size > MAX_SORT_INDEXES) indexes.delete(indexes.keys().next().value!);
    return index?.rows;
  }

  append(items: JsonArray): Undo {
    const rows = this.#createRows(items);
    this.insert(rows);
    return () => this.delete(rows);
  }

  /** Counts the unused `Row.order` values just before the row at `index`. Each removed row leaves such a gap. */
  countGapsBefore(index: number): number {
    return this.rowAt(index).order - (index === 0 ? 0 : this.rowAt(index - 1).order + 1);
  }

  /** Inserts an item into a gap that a removed row left (see `countGapsBefore`). Throws if there is no gap. */
  insertAt(index: number, value: Json): Undo {
    const gapCount = this.countGapsBefore(index);
    if (gapCount === 0) throw new Error(`There is no gap before the row at ${index}.`);
    const rows = [{ order: this.rowAt(index).order - gapCount, value, searchText: undefined }];
    this.insert(rows);
    return () => this.delete(rows);
  }

  remove(indexes: readonly number[]): Undo {
    const rows = indexes.map((index) => this.rowAt(index));
    this.delete(rows);
    return () => this.insert(rows);
  }

  replace(index: number, value: Json): Undo {
    const row = this.rowAt(index);
    const before = row.value;
    this.#update(row, value);
    return () => this.#update(row, before);
  }

  /** Inserts the rows so that the collection stays sorted by `Row.order`. */
  protected insert(rows: readonly Row[]): void {
    if (rows.length > BULK_ROW_THRESHOLD)
      return this.#resetRows(this.#rows.concat(rows).toSorted((a, b) => a.order - b.order));
    const observers = this.#listObservers();
    for (const row of rows) {
      insertSorted(this.#rows, row, getRowOrder);
      for (const observer of observers) observer.add(row);
    }
  }

  protected delete(rows: readonly Row[]): void {
    if (rows.length > BULK_ROW_THRESHOLD) {
      const removed = new Set(rows);
      return this.#resetRows(this.#rows.filter((row) => !removed.has(row)));
    }
    const observers = this.#listObservers();
    for (const row of rows) {
      removeSorted(this.#rows, row, getRowOrder);
      for (const observer of observers) observer.remove(row);
    }
  }

  #createRows(items: JsonArray): Row[] {
    return items.map((value) => ({ order: this.nextOrder++, value, searchText: undefined }));
  }

  #update(row: Row, value: Json): void {
    const affected = this.#listObservers().filter((observer) => observer.isAffected(row.value, value));
    for (const observer of affected) observer.remove(row);
    row.value = value;
    row.searchText = undefined;
    for (const observer of affected) observer.add(row);
  }

  #resetRows(rows: Row[]): void {
    this.#rows = rows;
    this.#idIndex = this.#idInference = this.#shapeInference = this.#textIndex = undefined;
    this.#indexesByField.clear();
    this.#indexesBySort.clear();
  }

  #dropStaleTextIndex(): void {
    if (this.#textIndex?.needsRebuild) this.#textIndex = undefined;
  }

  #listObservers(): RowObserver[] {
    this.#dropStaleTextIndex();
    const all = [
      this.#idIndex,
      this.#idInference,
      this.#shapeInference,
      this.#textIndex,
      ...this.#indexesByField.values(),
      ...this.#indexesBySort.values(),
    ];
    return all.filter((observer) => observer !== undefined);
  }

  #getFieldIndex(field: string): RowIndex {
    let index = this.#indexesByField.get(field);
    if (!index) {
      const path = new FieldPath(field);
      requireHeapForIndex(this.#rows.length);
      index = this.#buildIndex((item) => collectIndexKeys(path, item));
    }
    this.#indexesByField.delete(field);
    this.#indexesByField.set(field, index);
    if (this.#indexesByField.size > MAX_FIELD_INDEXES)
      this.#indexesByField.delete(this.#indexesByField.keys().next().value!);
    return index;
  }

  #buildIndex(getKeys: (item: Json) => readonly unknown[]): RowIndex {
    const index = new RowIndex(getKeys);
    for (const row of this.#rows) index.add(row);
    return index;
  }
}
