import type { Conventions } from '../core/store/conventions.js';
import type { Storage } from '../core/store/storage.js';

export interface SourceOptions {
  readonly conventions: Conventions;
  readonly maxDepth: number;
  readonly maxFileBytes: number;
  readonly fetchTimeoutMs: number;
  /** For files that are not UTF-8 and do not say what they are. */
  readonly encoding: string | undefined;
  /** False leaves the source untouched, and takes no lock. */
  readonly savesWrites: boolean;
  /** Lets several processes write one file. There is then no journal, which only one of them could own. */
  readonly locksPerWrite: boolean;
  /** Settings files and the like, which a folder may hold beside its data. */
  readonly isOtherFile: (path: string) => boolean;
  readonly warn: (message: string) => void;
}

export interface StatePlace {
  readonly path: string;
  /** Without the lock, the state there may only be read. */
  readonly isLocked: boolean;
}

/** Storage that can be one of several. */
export interface Source extends Storage {
  /** Names it in messages. */
  readonly label: string;
  /** The paths of the files that it reads. */
  readonly files: readonly string[];
  /** Where a resource with a new name would be kept. An array file has no room for one. */
  readonly newResources: 'saved' | 'in-memory' | 'refused';
  /** Where the server's own state lies, if anywhere. */
  readonly stateFolder: StatePlace | undefined;
  /** Each resource with the name of its file. Undefined unless there can be several files. */
  listPlaces?(): [string, string][] | undefined;
  /** Has a resource that is about to be created saved in the file of that name. False if there is none with room. */
  place?(resource: string, fileName: string): boolean;
}
