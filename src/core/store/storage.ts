import { Problem } from '../errors.js';
import type { Json } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { ChangeEvent } from './operation.js';

/** Someone else changed the source since the last refresh. Nothing was saved. */
export class StaleDataError extends Error {}

/** Others may have written meanwhile, so the data in memory must not be served. A commit that throws it may have happened. */
export class UnreachableError extends Problem {
  constructor(detail: string, hint: string) {
    super('database_unavailable', detail, { hint, headers: { 'Retry-After': '1' } });
  }
}

/** Proves that a write happened. No two commits can save the same key. */
export interface Receipt {
  readonly key: string;
  readonly value: Json;
}

/** What a storage that replicas share saves along with the changes. */
export interface CommitNotes {
  readonly events: readonly ChangeEvent[];
  readonly receipts: readonly Receipt[];
}

/** Hears of one commit of another replica. */
export type CommitListener = (changes: readonly Change[], events: readonly ChangeEvent[]) => void;

export interface Sharing {
  /** No other replica commits until `write` has committed once, or has ended. */
  exclusively<T>(write: () => Promise<T>): Promise<T>;
  /** Calls `wake` when the storage learns that there may be news, until it is closed. This alone makes no query. */
  watch(wake: () => void): void;
  /** Keeps looking for news, of the data and the server state alike. Returns a function that stops looking. */
  keepCurrent(): () => void;
  findReceipt(key: string): Promise<Json | undefined>;
}

/** Where data lasts. Calls to `load`, `refresh`, `commit` and `close` never overlap. */
export interface Storage {
  /** The data as of the last load, refresh or commit. It is live: copy it to keep it. */
  readonly data: Data;
  /** Only a storage that replicas share has it. */
  readonly sharing?: Sharing | undefined;
  /** What a reset goes back to: the data as first loaded, or as last changed from outside. */
  startingData(): Promise<Data>;
  /** Reads the source, first or again. An emptied or deleted source counts as a fresh start. */
  load(): Promise<void>;
  /** Cheap, and callable at any time: false if `refresh` may have news. */
  isCurrent(): Promise<boolean>;
  /** Takes in what others changed, and answers whether there was more than `onCommit` heard of. Throws while the source is broken. */
  refresh(onCommit?: CommitListener): Promise<boolean>;
  /** Resolves once all the changes will outlast a crash. If it throws, none of them happened. */
  commit(changes: readonly Change[], notes?: CommitNotes): Promise<void>;
  close(): Promise<void>;
}
