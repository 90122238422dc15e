import type { Json } from '../json/value.js';
import { insertSorted, removeSorted } from './sorted.js';

/** A place in a collection. */
export interface Row {
  /** Ascends along the collection, with gaps. */
  readonly order: number;
  value: Json;
  searchText: string | undefined;
}

export const orderOf = (row: Row): number => row.order;

/** Something derived from the rows, and kept current by each write. */
export interface RowObserver {
  add(row: Row): void;
  remove(row: Row): void;
  /** Whether a new value for a row would change anything here. */
  isAffected(before: Json, after: Json): boolean;
}

/** Most keys of a unique field have one row, which then needs no array. */
type Buckets = Map<unknown, Row | Row[]>;

/** A map holds everything up while it doubles, so counted ids are spread over several, in runs. */
function shardOf(key: unknown): number {
  return typeof key === 'number' ? (key >>> 14) & 63 : 0;
}

/** Finds rows by key, in the collection's order. */
export class RowIndex implements RowObserver {
  readonly #shards: Buckets[] = [];

  /** `keysOf` must not repeat a key. */
  constructor(private readonly keysOf: (item: Json) => readonly unknown[]) {}

  get isEmpty(): boolean {
    return this.#shards.every(({ size }) => size === 0);
  }

  get(key: unknown): readonly Row[] {
    const bucket = this.#bucketsFor(key).get(key) ?? [];
    return Array.isArray(bucket) ? bucket : [bucket];
  }

  add(row: Row): void {
    for (const key of this.keysOf(row.value)) {
      const buckets = this.#bucketsFor(key);
      const bucket = buckets.get(key);
      if (!bucket) buckets.set(key, row);
      else if (Array.isArray(bucket)) insertSorted(bucket, row, orderOf);
      else buckets.set(key, bucket.order < row.order ? [bucket, row] : [row, bucket]);
    }
  }

  remove(row: Row): void {
    for (const key of this.keysOf(row.value)) {
      const buckets = this.#bucketsFor(key);
      const bucket = buckets.get(key);
      if (Array.isArray(bucket) && bucket.length > 1) removeSorted(bucket, row, orderOf);
      else buckets.delete(key);
    }
  }

  isAffected(before: Json, after: Json): boolean {
    const [old, current] = [this.keysOf(before), this.keysOf(after)];
    return old.length !== current.length || old.some((key, index) => key !== current[index]);
  }

  #bucketsFor(key: unknown): Buckets {
    return (this.#shards[shardOf(key)] ??= new Map());
  }
}
