import { StaleDataError } from '../../core/store/storage.js';
import type { SourceOptions } from '../source.js';
import { type Batch, findMissingBatches, encodeBatch, type JournalContent } from './journal-format.js';
import type { JournalEntry, Journal } from './journal.js';
import type { Lock } from './lock.js';
import type { TrackedFile } from './tracked-file.js';

/**
 * Tracks the writes that the data file does not hold yet, as one batch of changes for each commit, and keeps the
 * journal consistent with the file. If the journal cannot be kept consistent, it is closed, and the next commit has to
 * save the whole file.
 */
export class Backlog {
  #isEmpty = true;
  /** An upper bound for the number of bytes that the backlog adds to the data file. */
  #growthBytes = 0;
  /** True if the journal on disk is no longer needed, but has not been removed yet. */
  #hasObsoleteJournal = false;

  constructor(
    private readonly journal: Journal,
    private readonly file: TrackedFile,
    private readonly lock: Lock,
    private readonly options: SourceOptions,
  ) {}

  get isEmpty(): boolean {
    return this.#isEmpty;
  }

  get journalPath(): string {
    return this.journal.path;
  }

  /** How many batches the journal holds. It is 0 once the journal is closed, even if the backlog is not empty. */
  get batchCount(): number {
    return this.journal.entries.length;
  }

  /**
   * Whether a batch that adds `growth` bytes to the data file can go to the journal. It cannot if the file might exceed
   * its size limit, or if the journal was closed while it held writes.
   */
  hasRoomFor(growth: number): boolean {
    const maxResultingBytes = this.file.version.bytes.length + this.#growthBytes + growth;
    return (this.journal.isOpen || this.#isEmpty) && maxResultingBytes <= this.options.maxFileBytes;
  }

  async append(changes: Batch, growth: number): Promise<void> {
    if (!this.journal.isOpen) await this.#restartJournal([]);
    // `#requireLock` runs after the append, and throws if another server has taken over the lock. That server may have
    // read the journal before this batch was in it, so the batch cannot count as saved.
    await this.journal.append({ line: encodeBatch(changes), growth }, this.#requireLock);
    this.#isEmpty = false;
    this.#growthBytes += growth;
  }

  /** Runs `replaceFile` and updates the journal. The new file must hold the first `savedBatchCount` batches. */
  async coordinateSave(
    savedBatchCount: number,
    getNewHash: () => Promise<string>,
    replaceFile: () => Promise<void>,
  ): Promise<void> {
    const oldVersion = this.file.version;
    // Remove an obsolete journal first. If the new file happened to equal the file that this journal is based on, the
    // next start would replay the journal.
    if (this.#hasObsoleteJournal && this.#isEmpty) await this.#removeJournal();
    if (this.journal.isOpen) await this.journal.recordNextBase(await getNewHash(), savedBatchCount);
    try {
      await replaceFile();
    } catch (error) {
      if (this.file.version !== oldVersion) {
        // The file was replaced and then failed to sync, so it has to be written once more.
        this.#isEmpty = false;
        await this.journal.close();
      }
      throw error;
    }
    // Drop the saved batches from the journal. A failure is harmless, because `recordNextBase` has made the old journal
    // valid for the new file.
    await this.#replaceEntries(this.journal.entries.slice(savedBatchCount)).catch(() => undefined);
  }

  /**
   * Replaces the backlog with `batches`, which are the writes that the data file lacks now that it has been read again.
   * Returns false if they could not be written to the journal, and so would be lost in a crash.
   */
  async replaceBatches(batches: readonly Batch[]): Promise<boolean> {
    const entries = batches.map((batch) => ({
      line: encodeBatch(batch),
      growth: this.file.version.estimateGrowth(batch),
    }));
    await this.#replaceEntries(entries).catch(() => this.journal.close());
    return this.#isEmpty || this.journal.isOpen;
  }

  readJournal(): Promise<JournalContent | undefined> {
    return this.journal.read();
  }

  /**
   * Takes over the journal that the previous lock holder left. Returns the batches that the data file lacks, or
   * undefined if the journal was written for a different version of the file.
   */
  async recover(content: JournalContent): Promise<readonly Batch[] | undefined> {
    const { version } = this.file;
    const batches = findMissingBatches(version, await version.computeHash(), content);
    if (content.isLastLineCutOff)
      this.options.warn(`${this.journalPath}: the last record was cut off, and is dropped.`);
    this.#hasObsoleteJournal = true;
    if (batches) await this.replaceBatches(batches);
    else if (content.batches.length > 0) await this.setAside('it was replaced while the server was down');
    else if (this.#isEmpty) await this.replaceBatches([]);
    return batches;
  }

  /**
   * Drops the backlog if another server took the lock. That server replays the journal, so saving the same writes again
   * could undo later ones. The exception is when the journal is gone and the file is unchanged, which means that the
   * folder that holds the lock and the journal was deleted. The backlog is then kept, because only this server has its
   * writes.
   */
  async dropIfTakenOver({ hasFileChanged }: { hasFileChanged: boolean }): Promise<void> {
    if (!this.#isEmpty && this.lock.isTakenOver() && (hasFileChanged || this.journal.exists))
      await this.replaceBatches([]);
  }

  /**
   * Warns that the writes in the journal were not applied, if there is a journal. If this server holds the lock, it
   * also renames the journal, so that the user can inspect it.
   */
  async setAside(reason: string): Promise<void> {
    if (!this.journal.exists) return;
    const path = this.lock.isHeld() ? await this.journal.setAside().catch(() => undefined) : undefined;
    const location = path === undefined ? `${this.journalPath}, and cannot be set aside yet` : `set aside as ${path}`;
    this.options.warn(`${this.file.label} lacks some writes, because ${reason}. Their journal is ${location}.`);
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  async #replaceEntries(entries: readonly JournalEntry[]): Promise<void> {
    const hasJournal = this.journal.isOpen || !this.#isEmpty || this.#hasObsoleteJournal;
    this.#isEmpty = entries.length === 0;
    this.#growthBytes = entries.reduce((sum, { growth }) => sum + growth, 0);
    if (!hasJournal && this.#isEmpty) return;
    if (!this.lock.isHeld()) await this.journal.close();
    else if (this.#isEmpty) await this.#removeJournal();
    else await this.#restartJournal(entries);
  }

  async #removeJournal(): Promise<void> {
    this.#hasObsoleteJournal = true;
    await this.journal.remove();
    this.#hasObsoleteJournal = false;
  }

  async #restartJournal(entries: readonly JournalEntry[]): Promise<void> {
    await this.journal.restart(await this.file.version.computeHash(), entries, this.file.stats, this.#requireLock);
    this.#hasObsoleteJournal = false;
  }

  /** `StaleDataError` makes the store retry the commit, which then acquires the lock first. */
  readonly #requireLock = (): void => {
    if (!this.lock.isHeld()) throw new StaleDataError();
  };
}
