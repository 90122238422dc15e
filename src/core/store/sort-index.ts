import type { Json } from '../json/value.js';
import type { SortOrder } from '../query/sort.js';
import type { Row, RowObserver } from './row-index.js';
import { countBelow } from './sorted.js';

/** Holds all rows of a collection, sorted by one `SortOrder`. Rows that tie keep the collection's order. */
export class SortIndex implements RowObserver {
  readonly rows: Row[];

  constructor(
    rows: readonly Row[],
    private readonly order: SortOrder,
  ) {
    const entries = rows.map((row) => ({ row, sortValues: order.getSortValues(row.value) }));
    this.rows = entries.sort((a, b) => order.compare(a.sortValues, b.sortValues)).map(({ row }) => row);
  }

  add(row: Row): void {
    this.rows.splice(findRowPosition(this.rows, row, this.order), 0, row);
  }

  remove(row: Row): void {
    this.rows.splice(findRowPosition(this.rows, row, this.order), 1);
  }

  isAffected(before: Json, after: Json): boolean {
    const { compare, getSortValues } = this.order;
    return compare(getSortValues(before), getSortValues(after)) !== 0;
  }
}

/** Returns the position that a row has, or would have, among sorted rows. */
export function findRowPosition(sorted: readonly Row[], row: Row, { compare, getSortValues }: SortOrder): number {
  const sortValues = getSortValues(row.value);
  return countBelow(sorted, 0, (other) => compare(getSortValues(other.value), sortValues) || other.order - row.order);
}
