import { existsSync, type Stats } from 'node:fs';
import { type FileHandle, open, readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { retryWhileInUse } from '../../core/file-retry.js';
import { createDurably, discard, removePatiently, renamePatiently, syncFolder, withFile, writeAt } from './durable.js';
import { decodeJournal, encodeBase, type JournalContent } from './journal-format.js';
import type { StateFolder } from './state-folder.js';

/** A batch as the journal holds it, so that carrying it over to the next journal costs only a copy. */
export interface Entry {
  readonly line: Buffer;
  /** At least the bytes that it adds to the data file. */
  readonly growth: number;
}

/** Writes that a large data file does not hold yet. Only the holder of the lock may change it. */
export class Journal {
  readonly path: string;
  #handle: FileHandle | undefined;
  #size = 0;
  #entries: Entry[] = [];
  /** Where the journal has to be moved before it may be replaced or removed. */
  #setAsidePath: string | undefined;

  constructor(private readonly folder: StateFolder) {
    this.path = folder.file('journal');
  }

  get exists(): boolean {
    return existsSync(this.path);
  }

  /** Whether it can be appended to. */
  get isOpen(): boolean {
    return this.#handle !== undefined;
  }

  get entries(): readonly Entry[] {
    return this.#entries;
  }

  async read(): Promise<JournalContent | undefined> {
    return this.exists ? decodeJournal(await retryWhileInUse(() => readFile(this.path)), this.path) : undefined;
  }

  /**
   * Swaps the journal, in one step, for one that builds on the given file. If that fails, the old one goes on.
   * `check` runs just before the swap, and may throw.
   */
  async restart(
    fileHash: string,
    entries: readonly Entry[],
    dataFile: Stats | undefined,
    check: () => void,
  ): Promise<void> {
    await this.#finishSettingAside();
    const bytes = Buffer.concat([encodeBase(fileHash, 0), ...entries.map(({ line }) => line)]);
    const temporary = this.folder.temporaryFile();
    await createDurably(temporary, bytes, dataFile);
    const oldEntries = this.isOpen ? this.#entries : undefined;
    try {
      // Windows refuses a rename over an open file, even if this process is the one that has it open.
      await this.close();
      await renamePatiently(temporary, this.path, check);
    } catch (error) {
      await discard(temporary);
      check();
      if (oldEntries) await this.#open(this.#size, oldEntries);
      throw error;
    }
    // The state folder may be new too, so its name must be synced as well.
    const hidden = dirname(this.folder.path);
    await Promise.all([this.folder.path, hidden, dirname(hidden)].map(syncFolder));
    await this.#open(bytes.length, entries);
  }

  /** `confirm` runs once the entry is on disk. If it throws, the entry is taken back. */
  async append(entry: Entry, confirm: () => void): Promise<void> {
    await this.#write(entry.line, confirm);
    this.#entries.push(entry);
  }

  /** Precedes a save, so that after a crash the journal fits the file whether or not it was replaced. */
  noteComingFile(fileHash: string, through: number): Promise<void> {
    return this.#write(encodeBase(fileHash, through));
  }

  /** A journal that cannot be removed is emptied, since a start must not replay it. */
  async remove(): Promise<void> {
    await this.close();
    await this.#finishSettingAside();
    await removePatiently(this.path).catch(() =>
      withFile(this.path, 'r+', (handle) => handle.truncate(0).then(() => handle.sync())),
    );
  }

  /** Keeps the journal for the user, and gives its new path. After a failure, the next change tries again first. */
  async setAside(): Promise<string> {
    const path = (this.#setAsidePath ??= this.folder.setAsideFile('journal'));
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

  async #open(size: number, entries: readonly Entry[]): Promise<void> {
    this.#handle = await retryWhileInUse(() => open(this.path, 'r+'));
    this.#size = size;
    this.#entries = [...entries];
  }

  async #finishSettingAside(): Promise<void> {
    if (this.#setAsidePath !== undefined && this.exists) await renamePatiently(this.path, this.#setAsidePath);
    this.#setAsidePath = undefined;
  }

  async #write(bytes: Buffer, confirm?: () => void): Promise<void> {
    const handle = this.#handle!;
    try {
      await writeAt(handle, bytes, this.#size);
      await handle.datasync();
      confirm?.();
      this.#size += bytes.length;
    } catch (error) {
      // A refused write must not come back at the next start, nor damage the records after it.
      await retryWhileInUse(() => handle.truncate(this.#size)).catch(() => this.close());
      throw error;
    }
  }
}
