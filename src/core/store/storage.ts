import { Problem } from '../errors.js';
import type { Json } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { ChangeEvent } from './operation.js';

/** Thrown by a commit if the source has changed since the last refresh. Nothing was saved. */
export class StaleDataError extends Error {}

/**
 * The database cannot be reached. The data in memory must not be served, because other replicas may have written. A
 * commit that throws this error may still have been saved.
 */
export class UnreachableError extends Problem {
  constructor(detail: string, hint: string) {
    super('database_unavailable', detail, { hint, headers: { 'Retry-After': '1' } });
  }
}

/**
 * A record that is saved in the same commit as a write, and so proves that the write happened. No two commits can save
 * the same key, so two replicas cannot both apply the write of one job.
 */
export interface Receipt {
  readonly key: string;
  readonly value: Json;
}

/** What a storage that is shared between replicas saves along with the changes. */
export interface CommitMetadata {
  readonly events: readonly ChangeEvent[];
  readonly receipts: readonly Receipt[];
}

/** Called once for each commit of another replica. */
export type CommitListener = (changes: readonly Change[], events: readonly ChangeEvent[]) => void;

export interface ReplicaCoordinator {
  /** Runs `write` under a lock. No other replica can commit until `write` has committed once or has ended. */
  runExclusively<T>(write: () => Promise<T>): Promise<T>;
  /**
   * Calls `onChange` whenever the data may have changed, until the storage closes. This only registers the listener,
   * and runs no database query. `keepCurrent` starts the checks for changes.
   */
  watch(onChange: () => void): void;
  /** Keeps checking for changes to the data and the server state. Returns a function that stops checking. */
  keepCurrent(): () => void;
  /** Returns the value of the `Receipt` with this key, or undefined if no commit has saved one. */
  findReceipt(key: string): Promise<Json | undefined>;
}

/** Persists the data of a store. Calls to `load`, `refresh`, `commit` and `close` never overlap. */
export interface Storage {
  /** The data as of the last load, refresh or commit. It is mutated in place, so copy it to keep it. */
  readonly data: Data;
  /** Set only if the storage is shared between replicas. */
  readonly replicaCoordinator?: ReplicaCoordinator | undefined;
  /** Returns the data that a reset restores: the data as first loaded, or as last changed externally. */
  startingData(): Promise<Data>;
  /** Loads or reloads the source. Unlike `refresh`, it accepts an emptied or deleted file as a source with no data. */
  load(): Promise<void>;
  /** Returns true if the source has no external changes for `refresh` to load. It is cheap, and safe at any time. */
  isCurrent(): Promise<boolean>;
  /**
   * Loads external changes, and passes the commits of other replicas to `onCommit`. Returns true if `data` changed in
   * any other way, such as by a manual edit. Throws while the source cannot be read or parsed.
   */
  refresh(onCommit?: CommitListener): Promise<boolean>;
  /** Resolves once all the changes would survive a crash. If it throws, none was saved (but see `UnreachableError`). */
  commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void>;
  close(): Promise<void>;
}
