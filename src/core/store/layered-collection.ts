import type { Json, JsonArray, Scalar } from '../json/value.js';
import { FieldPath } from '../query/field-path.js';
import type { Collation } from '../query/query.js';
import type { ShapeInference } from '../shape/census.js';
import { Collection, type Undo } from './collection.js';
import { IdInference, type IdSummary } from './ids.js';
import { orderOf, type Row } from './row-index.js';
import { countBelow, insertSorted, merged, removeSorted } from './sorted.js';

const bases = new WeakMap<JsonArray, Collection>();

function baseOf(items: JsonArray, idField: string): Collection {
  if (bases.get(items)?.idField !== idField) bases.set(items, new Collection(items, idField));
  return bases.get(items)!;
}

/**
 * A copy-on-write collection. All instances created from the same array share one read-only base and its indexes. The
 * state inherited from `Collection` holds only the rows that were added or replaced.
 */
export class LayeredCollection extends Collection {
  readonly #base: Collection;
  /** The base's rows that are removed or replaced. */
  readonly #hidden = new Set<Row>();
  readonly #hiddenInOrder: Row[] = [];
  readonly #hiddenIds: IdInference;
  #shapeCensus: ShapeInference | undefined;

  /** `items` must never change. */
  constructor(items: JsonArray, idField: string) {
    super([], idField);
    this.#base = baseOf(items, idField);
    this.#hiddenIds = new IdInference(idField, []);
    this.nextOrder = items.length;
  }

  override get size(): number {
    return this.#base.size - this.#hidden.size + super.size;
  }

  override get rows(): readonly Row[] {
    return this.#over(this.#base.rows, super.rows);
  }

  override get idSummary(): IdSummary {
    return this.#base.idCensus.summaryWith(this.idCensus, this.#hiddenIds);
  }

  override get shapeCensus(): ShapeInference {
    if (!this.#shapeCensus) {
      this.#shapeCensus = this.#base.shapeCensus.copy();
      for (const row of super.rows) this.#shapeCensus.add(row);
      for (const row of this.#hidden) this.#shapeCensus.remove(row);
    }
    return this.#shapeCensus;
  }

  override slice(from: number, to: number): readonly Row[] {
    const [first, end] = [this.#orderAt(from), this.#orderAt(to)];
    return this.#over(this.#base.slice(first, end), super.slice(this.#ownBelow(first), this.#ownBelow(end)));
  }

  override rowsWithId(idText: string): readonly Row[] {
    return this.#over(this.#base.rowsWithId(idText), super.rowsWithId(idText));
  }

  override indexOf({ order }: Row): number {
    return this.#countBelow(order);
  }

  override hasField(field: string): boolean {
    const path = new FieldPath(field);
    const showsIt = (row: Row): boolean => !this.#hidden.has(row) && path.some(row.value, () => true);
    return super.hasField(field) || (this.#base.hasField(field) && this.#base.rows.some(showsIt));
  }

  override candidatesFor(field: string, operands: readonly Scalar[]): readonly Row[] {
    return this.#over(this.#base.candidatesFor(field, operands), super.candidatesFor(field, operands));
  }

  override candidatesWith(text: string, collation: Collation): readonly Row[] {
    return this.#over(this.#base.candidatesWith(text, collation), super.rows);
  }

  override replace(index: number, value: Json): Undo {
    const row = this.rowAt(index);
    const successor = { order: row.order, value, searchText: undefined };
    const swap = (from: Row, to: Row): void => {
      this.delete([from]);
      this.insert([to]);
    };
    swap(row, successor);
    return () => swap(successor, row);
  }

  protected override rowAt(index: number): Row {
    return this.slice(index, index + 1)[0]!;
  }

  protected override insert(rows: readonly Row[]): void {
    for (const row of rows) {
      this.#shapeCensus?.add(row);
      if (!this.#hidden.delete(row)) continue;
      removeSorted(this.#hiddenInOrder, row, orderOf);
      this.#hiddenIds.remove(row);
    }
    super.insert(rows.filter((row) => !this.#isOfBase(row)));
  }

  protected override delete(rows: readonly Row[]): void {
    for (const row of rows) {
      this.#shapeCensus?.remove(row);
      if (!this.#isOfBase(row)) continue;
      this.#hidden.add(row);
      insertSorted(this.#hiddenInOrder, row, orderOf);
      this.#hiddenIds.add(row);
    }
    super.delete(rows.filter((row) => !this.#isOfBase(row)));
  }

  /** In the base, a row's order is its position. */
  #isOfBase(row: Row): boolean {
    return this.#base.rows[row.order] === row;
  }

  #over(ofBase: readonly Row[], own: readonly Row[]): readonly Row[] {
    return merged(this.#hidden.size > 0 ? ofBase.filter((row) => !this.#hidden.has(row)) : ofBase, own, orderOf);
  }

  #ownBelow(order: number): number {
    return countBelow(super.rows, order, orderOf);
  }

  #countBelow(order: number): number {
    return Math.min(order, this.#base.size) - countBelow(this.#hiddenInOrder, order, orderOf) + this.#ownBelow(order);
  }

  /** Returns the `order` of the row at a position. Past the end, it returns an `order` that no row has yet. */
  #orderAt(index: number): number {
    let [low, high] = [0, this.nextOrder];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.#countBelow(middle + 1) > index) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
