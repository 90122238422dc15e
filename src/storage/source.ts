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
  /**
   * If true, the file is locked only during each write, so that several processes can write it. No journal is used in
   * this mode, because a journal belongs to one process.
   */
  readonly locksPerWrite: boolean;
  /** Whether a file in a data folder is something other than data, such as a settings file. */
  readonly isNonDataFile: (path: string) => boolean;
  readonly warn: (message: string) => void;
}

/** Describes the folder `.fake-server/NAME/` beside the data, in which the server state is stored. */
export interface StateFolderInfo {
  readonly path: string;
  /** Whether this process holds the folder's lock. Without the lock, the server state may only be read. */
  readonly isLocked: boolean;
}

/** A storage for one data source, such as a file, a folder or a URL. Several sources can be merged. */
export interface Source extends Storage {
  /** The name of the source in messages. */
  readonly label: string;
  /** The paths of the files that this source reads. */
  readonly files: readonly string[];
  /** What happens to a newly created resource. It is `refused` by a file that holds one array, and so one resource. */
  readonly newResourceLocation: 'saved' | 'in-memory' | 'refused';
  /** The folder for the server's own state, if the source has one. */
  readonly stateFolder: StateFolderInfo | undefined;
  /** Lists each resource with the name of its file. Returns undefined unless the source can have several files. */
  listResourceFiles?(): [string, string][] | undefined;
  /**
   * Makes a resource that is about to be created go into the file `fileName`. Returns false if the source has no such
   * file, or that file cannot hold the resource.
   */
  assignToFile?(resource: string, fileName: string): boolean;
}
