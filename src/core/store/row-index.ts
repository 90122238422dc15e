import type { Json } from '../json/value.js';
import { insertSorted, removeSorted } from './sorted.js';

/** Holds one item of a collection. */
export interface Row {
  /** A sort key that increases along the collection. It can have gaps, so it is not the row's position. */
  readonly order: number;
  value: Json;
  /** The cached text that a full-text search looks in. It is undefined until a search needs it. */
  searchText: string | undefined;
}

export const getRowOrder = (row: Row): number => row.order;

/** An index or a statistic that is derived from the rows. Each write updates it. */
export interface RowObserver {
  add(row: Row): void;
  remove(row: Row): void;
  /** Returns true if this observer must be updated when a row's value changes from `before` to `after`. */
  isAffected(before: Json, after: Json): boolean;
}

/** The rows for each key. A single row is stored without an array, which saves memory for unique fields. */
type Buckets = Map<unknown, Row | Row[]>;

/**
 * Chooses one of 64 Maps for a key, because one large Map would block the event loop while it grows. Numeric keys are
 * spread in ranges of 16,384, and all other keys use the first Map.
 */
function getShardIndex(key: unknown): number {
  return typeof key === 'number' ? (key >>> 14) & 63 : 0;
}

/** Finds rows by key, in the collection's order. */
export class RowIndex implements RowObserver {
  readonly #shards: Buckets[] = [];

  /** `getKeys` must not return duplicates. */
  constructor(private readonly getKeys: (item: Json) => readonly unknown[]) {}

  get isEmpty(): boolean {
    return this.#shards.every(({ size }) => size === 0);
  }

  get(key: unknown): readonly Row[] {
    const bucket = this.#getBuckets(key).get(key) ?? [];
    return Array.isArray(bucket) ? bucket : [bucket];
  }

  add(row: Row): void {
    for (const key of this.getKeys(row.value)) {
      const buckets = this.#getBuckets(key);
      const bucket = buckets.get(key);
      if (!bucket) buckets.set(key, row);
      else if (Array.isArray(bucket)) insertSorted(bucket, row, getRowOrder);
      else buckets.set(key, bucket.order < row.order ? [bucket, row] : [row, bucket]);
    }
  }

  remove(row: Row): void {
    for (const key of this.getKeys(row.value)) {
      const buckets = this.#getBuckets(key);
      const bucket = buckets.get(key);
      if (Array.isArray(bucket) && bucket.length > 1) removeSorted(bucket, row, getRowOrder);
      else buckets.delete(key);
    }
  }

  isAffected(before: Json, after: Json): boolean {
    const oldKeys = this.getKeys(before);
    const newKeys = this.getKeys(after);
    return oldKeys.length !== newKeys.length || oldKeys.some((key, index) => key !== newKeys[index]);
  }

  #getBuckets(key: unknown): Buckets {
    return (this.#shards[getShardIndex(key)] ??= new Map());
  }
}
