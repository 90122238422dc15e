import { existsSync, mkdirSync, readFileSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getErrorMessage } from '../core/errors.js';
import { isArray, type Json } from '../core/json/value.js';
import { applyChanges, type Change, buildReplacementChanges, copyData, type Data } from '../core/store/change.js';
import { StaleDataError, type Storage } from '../core/store/storage.js';
import type { Archive, SnapshotInfo } from './archive/archive.js';
import { INLINE_SNAPSHOTS_TABLE } from './archive/inline-snapshot.js';
import { tryRemoveFile } from './file/durable-fs.js';
import { toSaveError } from './file/file-errors.js';
import { Journal } from './file/journal.js';
import { createFileSource } from './file/create-file-source.js';
import { StateFolder } from './file/state-folder.js';
import type { Source, SourceOptions } from './source.js';

/** The file name includes the format version. */
const STATE_FILE = 'state/v1.json';
const OWNER_ONLY_FOLDER = 0o700;

/**
 * Stores the server state in a file. The first write creates the file, and `close` removes it if every table has become
 * empty. If the file is deleted, as by `git clean`, the next write restores it from memory. If another server took over
 * the state folder's lock and changed the file, the file is reloaded.
 */
export class StateStorage implements Storage {
  data = new Map<string, Json>();
  readonly #path: string;
  #fileStorage: Source | undefined;

  constructor(
    stateFolder: string,
    private readonly snapshots: Archive<SnapshotInfo>,
    private readonly options: SourceOptions,
  ) {
    this.#path = join(stateFolder, STATE_FILE);
  }

  async startingData(): Promise<Data> {
    return new Map();
  }

  async load(): Promise<void> {
    if (!existsSync(this.#path)) return;
    const otherTables = await this.#moveInlineSnapshots().catch((error: unknown) =>
      this.options.warn(`The snapshots stay in ${this.#path}, and so in memory. ${getErrorMessage(error)}`),
    );
    this.data = copyData(otherTables && !this.options.savesWrites ? otherTables : (await this.#openAndLoad()).data);
    // A server that saves no writes cannot record that it ran a job, so it must not run any. It still uses the rest of
    // the state, because a logout must apply on every server.
    if (!this.options.savesWrites) this.data.delete('jobs');
  }

  async isCurrent(): Promise<boolean> {
    if (!this.options.savesWrites) return true;
    return (await this.#fileStorage?.isCurrent()) || !existsSync(this.#path);
  }

  async refresh(): Promise<boolean> {
    if (await this.isCurrent()) return false;
    const file = await this.#openAndLoad();
    if (file.data.size === 0) return false;
    this.data = copyData(file.data);
    return true;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    if (!this.options.savesWrites) return applyChanges(this.data, changes);
    const isFileCurrent = await this.#fileStorage?.isCurrent();
    if (!isFileCurrent && existsSync(this.#path)) throw new StaleDataError();
    if (isFileCurrent && this.#fileStorage?.data.size) await this.#fileStorage.commit(changes);
    else {
      // The file is missing or empty, so it gets all the state that is in memory.
      const file = await this.#openAndLoad();
      await file.commit([...buildReplacementChanges(file.data.keys(), this.data), ...changes]);
    }
    applyChanges(this.data, changes);
  }

  async close(): Promise<void> {
    if (!this.#fileStorage || !this.options.savesWrites) return;
    await this.#fileStorage.close();
    if (this.data.size === 0 || [...this.data.values()].some((table) => !isArray(table) || table.length > 0)) return;
    await tryRemoveFile(this.#path);
    try {
      rmdirSync(dirname(this.#path));
    } catch {
      // The folder is not empty. For example, it holds a journal that was kept for the user to inspect.
    }
  }

  /**
   * Moves snapshots in the old format, which stored them "inline" in the state file, into the archive. Returns the rest
   * of the state, or undefined if there was nothing to move. A server that saves no writes leaves the files unchanged.
   */
  async #moveInlineSnapshots(): Promise<Data | undefined> {
    const mentionsInlineTable = (path: string): boolean =>
      existsSync(path) && readFileSync(path).includes(JSON.stringify(INLINE_SNAPSHOTS_TABLE));
    if (![this.#path, new Journal(new StateFolder(this.#path)).path].some(mentionsInlineTable)) return undefined;
    const { InlineSnapshotFile } = await import('./file/inline-snapshot-file.js');
    const file = await InlineSnapshotFile.read(this.#path);
    await file?.copyTo(this.snapshots);
    if (this.options.savesWrites) await file?.removeSnapshots();
    return file?.otherTables;
  }

  async #openAndLoad(): Promise<Source> {
    try {
      // Only the owner may open the folder, because the state holds the secret that signs tokens.
      mkdirSync(dirname(this.#path), { recursive: true, mode: OWNER_ONLY_FOLDER });
    } catch (error) {
      throw toSaveError(this.#path, error);
    }
    this.#fileStorage ??= createFileSource(this.#path, this.#path, this.options);
    await this.#fileStorage.load();
    return this.#fileStorage;
  }
}
