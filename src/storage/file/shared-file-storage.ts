import { existsSync } from 'node:fs';
import { applyChanges, buildReplacementChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import { buildRewriteEvents } from '../../core/store/plan/plan-rewrite.js';
import { type CommitListener, StaleDataError } from '../../core/store/storage.js';
import type { Source, SourceOptions } from '../source.js';
import { tryRemoveFile } from './durable-fs.js';
import { toSaveError } from './file-errors.js';
import { FileSource } from './file-source.js';
import { FileStorage } from './file-storage.js';
import { FileWriter, SAFE_COPY_NAME } from './file-writer.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { wasSavedSync } from './sync-access.js';
import { TrackedFile } from './tracked-file.js';

/**
 * If a commit finds that the file has changed, the store refreshes and retries. The lock stays held this long for that
 * retry, so that other processes cannot keep writing first.
 */
const KEEP_LOCK_FOR_RETRY_MS = 200;

/** A JSON file that several processes write. Each commit takes the lock, saves the whole file and unlocks. */
export class SharedFileStorage extends FileSource implements Source {
  readonly stateFolder = undefined;
  #startingData: Data = new Map();
  #releaseTimer: NodeJS.Timeout | undefined;
  readonly #folder: StateFolder;
  readonly #lock: Lock;
  readonly #writer: FileWriter;

  constructor(file: TrackedFile, options: SourceOptions) {
    super(file, options);
    this.#folder = new StateFolder(file.realPath);
    this.#lock = new Lock(this.#folder, file.label);
    this.#writer = new FileWriter(file, this.#folder, options);
  }

  async startingData(): Promise<Data> {
    return this.#startingData;
  }

  async load(): Promise<void> {
    await this.#recover();
    await this.file.read();
    this.#useFileData();
  }

  async isCurrent(): Promise<boolean> {
    return this.file.isUnchanged();
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    if (!(await this.file.readIfChanged())) return false;
    if (!onCommit || !wasSavedSync(this.file)) {
      this.#useFileData();
      return true;
    }
    // The user's code in this process saved the file with json-server's `db.write()`. Treat that as a commit, not as an
    // external edit: publish change events for the items, and leave the data that a reset restores unchanged.
    const { data } = this.file.version;
    const changes = buildReplacementChanges(this.data.keys(), data);
    const events = buildRewriteEvents(this.data, data, this.options.conventions);
    this.data = copyData(data);
    onCommit(changes, events);
    return false;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    clearTimeout(this.#releaseTimer);
    try {
      requireWriteBit(this.file.stats, this.label);
      this.#writer.rejectSecondResourceInArrayFile(changes);
      await this.#recover();
      if (!this.#lock.isHeld()) await this.#lock.acquireWithRetry();
      if (!this.file.isUnchanged()) throw new StaleDataError();
      this.#writer.requireSerializable(this.file.version.estimateGrowth(changes));
      const staged = await this.#writer.stageWithChanges(this.data, changes);
      try {
        await this.#writer.install(staged, { mayOverwrite: true });
      } finally {
        await tryRemoveFile(staged.path);
      }
      applyChanges(this.data, changes);
      this.#lock.release();
    } catch (error) {
      if (error instanceof StaleDataError)
        this.#releaseTimer = setTimeout(() => this.#lock.release(), KEEP_LOCK_FOR_RETRY_MS);
      else this.#lock.release();
      throw toSaveError(this.label, error);
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#releaseTimer);
    this.#lock.release();
  }

  #useFileData(): void {
    this.#startingData = this.file.version.data;
    this.data = copyData(this.#startingData);
  }

  /**
   * Repairs an interrupted in-place write. It takes the lock first, because another process may still be writing.
   * Normally it waits for the lock. If a rename cannot replace the file, every save is in place, so the writer may be a
   * healthy server that holds the lock for as long as it runs. In that case this method does not wait, and skips the
   * repair unless the lock is free or its holder is dead.
   */
  async #repairUnderLock(): Promise<void> {
    if (!this.#lock.isHeld())
      await (this.#writer.canRename ? this.#lock.acquireWithRetry() : this.#lock.acquire().catch(() => undefined));
    if (this.#lock.isHeld()) await this.#writer.repair().finally(() => this.#lock.release());
  }

  /**
   * Recovers from what another server has left behind: a journal, or a "safe copy", which holds the file's old bytes
   * during an in-place write. Loading and closing a `FileStorage` handles both.
   */
  async #recover(): Promise<void> {
    if (!new Journal(this.#folder).exists) {
      if (!existsSync(this.#folder.getPath(SAFE_COPY_NAME))) return;
      // A safe copy next to a lock file may belong to an in-place write that is still running.
      if (existsSync(this.#folder.getPath('lock'))) return this.#repairUnderLock();
    }
    this.#lock.release();
    const recoveringStorage = new FileStorage(new TrackedFile(this.file.path, this.label, this.options), this.options);
    try {
      await recoveringStorage.load();
    } finally {
      await recoveringStorage.close();
    }
  }
}
