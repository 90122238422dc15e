import { existsSync, type Stats } from 'node:fs';
import { type FileHandle, open, readFile, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createDurably, renamePatiently, syncFolder, writeAt } from './durable.js';
import { type Batch, decodeJournal, encodeBase, encodeBatch, type JournalContent } from './journal-format.js';
import type { StateFolder } from './state-folder.js';

/** Writes that a large data file does not hold yet. Only the holder of the lock may change it. */
export class Journal {
  readonly path: string;
  #handle: FileHandle | undefined;
  #size = 0;
  #batches: Batch[] = [];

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

  get batches(): readonly Batch[] {
    return this.#batches;
  }

  async read(): Promise<JournalContent | undefined> {
    return this.exists ? decodeJournal(await readFile(this.path), this.path) : undefined;
  }

  /** Swaps the journal, in one step, for one that builds on the given file. If that fails, the old one goes on. */
  async restart(fileHash: string, batches: readonly Batch[], dataFile: Stats | undefined): Promise<void> {
    const bytes = Buffer.concat([encodeBase(fileHash, 0), ...batches.map(encodeBatch)]);
    const temporary = this.folder.temporaryFile();
    await createDurably(temporary, bytes, dataFile);
    await renamePatiently(temporary, this.path);
    await this.close();
    // The state folder may be new too, so its name must be synced as well.
    const hidden = dirname(this.folder.path);
    await Promise.all([this.folder.path, hidden, dirname(hidden)].map(syncFolder));
    this.#handle = await open(this.path, 'r+');
    this.#size = bytes.length;
    this.#batches = [...batches];
  }

  async append(batch: Batch): Promise<void> {
    await this.#write(encodeBatch(batch));
    this.#batches.push(batch);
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
    this.#batches = [];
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
