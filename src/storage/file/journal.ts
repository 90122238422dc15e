import { existsSync, type Stats } from 'node:fs';
import { type FileHandle, open, readFile } from 'node:fs/promises';
import { retryWhileInUse } from '../../core/file-retry.js';
import { createDurably, tryRemoveFile, removeWithRetry, renameWithRetry, withFile, writeAtSync } from './durable-fs.js';
import { decodeJournal, encodeBaseRecord, type JournalContent } from './journal-format.js';
import type { StateFolder } from './state-folder.js';

/**
 * The changes of one commit (a batch), encoded as a journal line. `restart` reuses the line without encoding it again.
 */
export interface JournalEntry {
  readonly line: Buffer;
  /** An upper bound for the number of bytes that the batch adds to the data file. */
  readonly growth: number;
}

/** An append-only log of the writes that the data file does not hold yet. Only the lock holder may change it. */
export class Journal {
  readonly path: string;
  #handle: FileHandle | undefined;
  #size = 0;
  #entries: JournalEntry[] = [];
  /**
   * Set until the rename of `setAside` has succeeded. The journal must be moved to this path before it is replaced or
   * removed.
   */
  #setAsidePath: string | undefined;

  constructor(private readonly folder: StateFolder) {
    this.path = folder.getPath('journal');
  }

  get exists(): boolean {
    return existsSync(this.path);
  }

  /** Whether the journal can be appended to. */
  get isOpen(): boolean {
    return this.#handle !== undefined;
  }

  get entries(): readonly JournalEntry[] {
    return this.#entries;
  }

  async read(): Promise<JournalContent | undefined> {
    return this.exists ? decodeJournal(await retryWhileInUse(() => readFile(this.path)), this.path) : undefined;
  }

  /**
   * Atomically replaces the journal with one that is based on the data file with `fileHash`. If that fails, the old one
   * stays in use. The new one gets the mode and owner in `dataFileStats`. `requireLock` throws if this process has
   * lost the lock. It runs just before the rename, and again before the old journal is reopened after a failure.
   */
  async restart(
    fileHash: string,
    entries: readonly JournalEntry[],
    dataFileStats: Stats | undefined,
    requireLock: () => void,
  ): Promise<void> {
    await this.#finishSettingAside();
    const bytes = Buffer.concat([encodeBaseRecord(fileHash, 0), ...entries.map(({ line }) => line)]);
    const temporary = this.folder.newTemporaryPath();
    await createDurably(temporary, bytes, dataFileStats);
    const oldEntries = this.isOpen ? this.#entries : undefined;
    try {
      // Windows refuses a rename over an open file, even if this process is the one that has it open.
      await this.close();
      await renameWithRetry(temporary, this.path, requireLock);
    } catch (error) {
      await tryRemoveFile(temporary);
      requireLock();
      if (oldEntries) await this.#open(this.#size, oldEntries);
      throw error;
    }
    await this.folder.sync();
    await this.#open(bytes.length, entries);
  }

  /** `requireLock` runs once the entry is on disk. If it throws because the lock is lost, the entry is removed. */
  async append(entry: JournalEntry, requireLock: () => void): Promise<void> {
    await this.#write(entry.line, requireLock);
    this.#entries.push(entry);
  }

  /**
   * Records that the file about to be saved, whose hash is `fileHash`, holds the first `savedBatchCount` batches. Call
   * this before the save, so that after a crash the journal is valid for both the old and the new file.
   */
  recordNextBase(fileHash: string, savedBatchCount: number): Promise<void> {
    return this.#write(encodeBaseRecord(fileHash, savedBatchCount));
  }

  /** Removes the journal. If that fails, the journal is emptied instead, so that the next start does not replay it. */
  async remove(): Promise<void> {
    await this.close();
    await this.#finishSettingAside();
    await removeWithRetry(this.path).catch(() =>
      withFile(this.path, 'r+', (handle) => handle.truncate(0).then(() => handle.sync())),
    );
  }

  /**
   * Renames the journal to a timestamped name, so that the user can inspect it, and returns the new path. If the rename
   * fails, `restart` and `remove` retry it.
   */
  async setAside(): Promise<string> {
    const path = (this.#setAsidePath ??= this.folder.newSetAsidePath('journal'));
    await this.close();
    await this.#finishSettingAside();
    return path;
  }

  async close(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    this.#entries = [];
    await handle?.close();
  }

  async #open(size: number, entries: readonly JournalEntry[]): Promise<void> {
    this.#handle = await retryWhileInUse(() => open(this.path, 'r+'));
    this.#size = size;
    this.#entries = [...entries];
  }

  async #finishSettingAside(): Promise<void> {
    if (this.#setAsidePath !== undefined && this.exists) await renameWithRetry(this.path, this.#setAsidePath);
    this.#setAsidePath = undefined;
  }

  async #write(bytes: Buffer, requireLock?: () => void): Promise<void> {
    const handle = this.#handle;
    if (!handle) throw new Error('the journal is closed');
    try {
      // A write usually only reaches the OS cache, so a blocking write is quicker than a trip to the thread pool.
      writeAtSync(handle, bytes, this.#size);
      await handle.datasync();
      requireLock?.();
      this.#size += bytes.length;
    } catch (error) {
      // Cut off the failed write, so that it is not replayed at the next start and does not damage later records.
      await retryWhileInUse(() => handle.truncate(this.#size)).catch(() => this.close());
      throw error;
    }
  }
}
