import type { Conventions } from '../core/store/conventions.js';
import type { Storage } from '../core/store/storage.js';

export interface SourceOptions {
  readonly conventions: Conventions;
  /** The deepest nesting that an item may have. */
  readonly maxDepth: number;
  readonly maxFileBytes: number;
  /** How long the download of a source URL may take. */
  readonly fetchTimeoutMs: number;
  /** The encoding of files that are not UTF-8 and have no byte order mark. */
  readonly encoding: string | undefined;
  /** If false, the source is never written and no lock is taken. */
  readonly savesWrites: boolean;
  /** Lets several processes write one file. No journal is used then, because only one process can own it. */
  readonly locksPerWrite: boolean;
  /** Whether a file in a data folder is something other than data, such as a settings file. */
  readonly isOtherFile: (path: string) => boolean;
  readonly warn: (message: string) => void;
}

export interface StateFolderInfo {
  readonly path: string;
  /** Whether this process holds the folder's lock. Without it, the state may only be read. */
  readonly isLocked: boolean;
}

/** A storage for one data source, such as a file, a folder or a URL. Several sources can be merged. */
export interface Source extends Storage {
  /** The name of the source in messages. */
  readonly label: string;
  /** The paths of the files that it reads. */
  readonly files: readonly string[];
  /** What happens to a newly created resource. A file whose root is an array cannot hold a second one. */
  readonly newResourceLocation: 'saved' | 'in-memory' | 'refused';
  /** The folder for the server's own state, if the source has one. */
  readonly stateFolder: StateFolderInfo | undefined;
  /** Lists each resource with the name of its file. Returns undefined unless the source can have several files. */
  listResourceFiles?(): [string, string][] | undefined;
  /** Chooses the file for a resource that is about to be created. Returns false if no such file can hold it. */
  assignToFile?(resource: string, fileName: string): boolean;
}
