import { existsSync, type Stats } from 'node:fs';
import { type FileHandle, open, readFile, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createDurably, renamePatiently, syncFolder, writeAt } from './durable.js';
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
    return this.exists ? decodeJournal(await readFile(this.path), this.path) : undefined;
  }

  /** Swaps the journal, in one step, for one that builds on the given file. If that fails, the old one goes on. */
  async restart(fileHash: string, entries: readonly Entry[], dataFile: Stats | undefined): Promise<void> {
    const bytes = Buffer.concat([encodeBase(fileHash, 0), ...entries.map(({ line }) => line)]);
    const temporary = this.folder.temporaryFile();
    await createDurably(temporary, bytes, dataFile);
    await renamePatiently(temporary, this.path);
    await this.close();
    // The state folder may be new too, so its name must be synced as well.
    const hidden = dirname(this.folder.path);
    await Promise.all([this.folder.path, hidden, dirname(hidden)].map(syncFolder));
    this.#handle = await open(this.path, 'r+');
    this.#size = bytes.length;
    this.#entries = [...entries];
  }

  async append(entry: Entry): Promise<void> {
    await this.#write(entry.line);
    this.#entries.push(entry);
  }

  /** Precedes a save, so that after a crash the journal fits the file whether or not it was replaced. */
  noteComingFile(fileHash: string, through: number): Promise<void> {
    return this.#write(encodeBase(fileHash, through));
  }

  async remove(): Promise<void> {
    await this.close();
    await rm(this.path, { force: true });
  }

  /** Keeps the journal for the user, and gives its new path. */
  async setAside(): Promise<string> {
    await this.close();
    const path = this.folder.setAsideFile('journal');
    await renamePatiently(this.path, path);
    return path;
  }

  async close(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    this.#entries = [];
    await handle?.close();
  }

  async #write(bytes: Buffer): Promise<void> {
    const handle = this.#handle!;
    try {
      await writeAt(handle, bytes, this.#size);
      await handle.datasync();
      this.#size += bytes.length;
    } catch (error) {
      // A refused write must not come back at the next start, nor damage the records after it.
      await handle.truncate(this.#size).catch(() => this.close());
      throw error;
    }
  }
}
