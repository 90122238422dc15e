import type { Change, Data } from './change.js';

/** Someone else changed the source since the last refresh. Nothing was saved. */
export class StaleDataError extends Error {}

/** Where data lasts. Calls to `load`, `refresh`, `commit` and `close` never overlap. */
export interface Storage {
  /** The data as of the last load, refresh or commit. It is live: copy it to keep it. */
  readonly data: Data;
  /** What a reset goes back to: the data as first loaded, or as last changed from outside. */
  startingData(): Promise<Data>;
  /** Reads the source, first or again. An emptied or deleted source counts as a fresh start. */
  load(): Promise<void>;
  /** Cheap, and callable at any time: false if `refresh` may have news. */
  isCurrent(): Promise<boolean>;
  /** Takes in what others changed, and answers whether there was anything. Throws while the source is broken. */
  refresh(): Promise<boolean>;
  /** Resolves once all the changes will outlast a crash. If it throws, none of them happened. */
  commit(changes: readonly Change[]): Promise<void>;
  close(): Promise<void>;
}
