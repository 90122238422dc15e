import { existsSync, mkdirSync, readFileSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../core/errors.js';
import { isArray, type Json } from '../core/json/value.js';
import { applyChanges, type Change, changesReplacing, copyData, type Data } from '../core/store/change.js';
import { StaleDataError, type Storage } from '../core/store/storage.js';
import type { Archive, SnapshotInfo } from './archive/archive.js';
import { INLINE_TABLE } from './archive/inline-snapshot.js';
import { discard } from './file/durable.js';
import { unsaved } from './file/failures.js';
import { Journal } from './file/journal.js';
import { openFile } from './file/open-file.js';
import { StateFolder } from './file/state-folder.js';
import type { Source, SourceOptions } from './source.js';

/** The name carries the format's version. */
const STATE_FILE = 'state/v1.json';
const OWNER_ONLY = 0o700;

/**
 * The server's own state, in a file that exists only while there is something to keep. A file that was
 * deleted meanwhile, as by `git clean`, is written anew from memory. One that another server changed
 * while it held the lock is taken in.
 */
export class StateStorage implements Storage {
  data = new Map<string, Json>();
  readonly #path: string;
  #file: Source | undefined;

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
      this.options.warn(`The snapshots stay in ${this.#path}, and so in memory. ${messageOf(error)}`),
    );
    this.data = copyData(otherTables && !this.options.savesWrites ? otherTables : (await this.#open()).data);
    // Logouts hold for every server, but a job is for the one that can record that it ran.
    if (!this.options.savesWrites) this.data.delete('jobs');
  }

  async isCurrent(): Promise<boolean> {
    if (!this.options.savesWrites) return true;
    return (await this.#file?.isCurrent()) || !existsSync(this.#path);
  }

  async refresh(): Promise<boolean> {
    if (await this.isCurrent()) return false;
    const file = await this.#open();
    if (file.data.size === 0) return false;
    this.data = copyData(file.data);
    return true;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    if (!this.options.savesWrites) return applyChanges(this.data, changes);
    if (!(await this.isCurrent())) throw new StaleDataError();
    if (this.#file && this.#file.data.size > 0 && (await this.#file.isCurrent())) await this.#file.commit(changes);
    else {
      const file = await this.#open();
      await file.commit([...changesReplacing(file.data.keys(), this.data), ...changes]);
    }
    applyChanges(this.data, changes);
  }

  async close(): Promise<void> {
    if (!this.#file || !this.options.savesWrites) return;
    await this.#file.close();
    if (this.data.size === 0 || [...this.data.values()].some((table) => !isArray(table) || table.length > 0)) return;
    await discard(this.#path);
    try {
      rmdirSync(dirname(this.#path));
    } catch {
      // It holds a journal that was set aside.
    }
  }

  /** Moves the snapshots of version 0.1 into the archive, and returns the rest of the state. Without the lock, the files stay as they are. */
  async #moveInlineSnapshots(): Promise<Data | undefined> {
    const mentionsTable = (path: string): boolean =>
      existsSync(path) && readFileSync(path).includes(JSON.stringify(INLINE_TABLE));
    if (![this.#path, new Journal(new StateFolder(this.#path)).path].some(mentionsTable)) return undefined;
    const { InlineSnapshotFile } = await import('./file/inline-snapshots.js');
    const file = await InlineSnapshotFile.read(this.#path);
    await file?.copyTo(this.snapshots);
    if (this.options.savesWrites) await file?.removeSnapshots();
    return file?.otherTables;
  }

  async #open(): Promise<Source> {
    try {
      // The state holds the secret that signs tokens.
      mkdirSync(dirname(this.#path), { recursive: true, mode: OWNER_ONLY });
    } catch (error) {
      throw unsaved(this.#path, error);
    }
    this.#file ??= openFile(this.#path, this.#path, this.options);
    await this.#file.load();
    return this.#file;
  }
}
