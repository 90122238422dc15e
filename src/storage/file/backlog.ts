import { requireHeapToPrint } from '../../core/json/weight.js';
import { StaleDataError } from '../../core/store/storage.js';
import type { SourceOptions } from '../source.js';
import { type Batch, batchesMissingFrom, encodeBatch, type JournalContent } from './journal-format.js';
import type { Entry, Journal } from './journal.js';
import type { Lock } from './lock.js';
import type { TrackedFile } from './tracked-file.js';

/**
 * The writes that the data file does not hold yet. It keeps the journal in step with the file;
 * where it cannot, it closes the journal, and the next commit has to save the whole file.
 */
export class Backlog {
  #isEmpty = true;
  #growth = 0;
  /** The journal on disk is not needed any more, but could not be removed. */
  #isLeftOver = false;

  constructor(
    private readonly journal: Journal,
    private readonly file: TrackedFile,
    private readonly lock: Lock,
    private readonly options: SourceOptions,
  ) {}

  get isEmpty(): boolean {
    return this.#isEmpty;
  }

  get path(): string {
    return this.journal.path;
  }

  /** How many batches the journal holds. */
  get length(): number {
    return this.journal.entries.length;
  }

  /** Whether the journal can take more, with no risk that the file will outgrow its limit. */
  hasRoomFor(growth: number): boolean {
    const largest = this.file.version.bytes.length + this.#growth + growth;
    return (this.journal.isOpen || this.#isEmpty) && largest <= this.options.maxFileBytes;
  }

  async append(changes: Batch, growth: number): Promise<void> {
    // Else the write would be answered, and end the process at each checkpoint.
    requireHeapToPrint(growth);
    if (!this.journal.isOpen) await this.#restartJournal([]);
    // A server that takes the lock after this check finds the batch. One that took it earlier may have missed it.
    await this.journal.append({ line: encodeBatch(changes), growth }, this.#requireLock);
    this.#isEmpty = false;
    this.#growth += growth;
  }

  /** Runs `replaceFile`, which puts a file with the given hash and the first `through` batches in place. */
  async handOver(through: number, hash: () => Promise<string>, replaceFile: () => Promise<void>): Promise<void> {
    const before = this.file.version;
    // A start would replay that journal if the new file happened to equal the one that it builds on.
    if (this.#isLeftOver && this.#isEmpty) await this.#removeJournal();
    if (this.journal.isOpen) await this.journal.noteComingFile(await hash(), through);
    try {
      await replaceFile();
    } catch (error) {
      if (this.file.version !== before) {
        // The file was replaced and then failed to sync, so it has to be written once more.
        this.#isEmpty = false;
        await this.journal.close();
      }
      throw error;
    }
    // The old journal fits the new file too, so failing to shorten it harms nothing.
    await this.#become(this.journal.entries.slice(through)).catch(() => undefined);
  }

  /** After the file changed under the journal: these are the batches that it lacks now. Returns whether a crash would keep them. */
  async resumeWith(batches: readonly Batch[]): Promise<boolean> {
    const entries = batches.map((batch) => ({ line: encodeBatch(batch), growth: this.file.version.growthOf(batch) }));
    await this.#become(entries).catch(() => this.journal.close());
    return this.#isEmpty || this.journal.isOpen;
  }

  readJournal(): Promise<JournalContent | undefined> {
    return this.journal.read();
  }

  /** Continues the journal that the last holder of the lock has left. Returns the batches that the file lacks, if the journal builds on it. */
  async recover(content: JournalContent): Promise<readonly Batch[] | undefined> {
    const { version } = this.file;
    const batches = batchesMissingFrom(version, await version.hash(), content);
    if (content.isTorn) this.options.warn(`${this.path}: the last record was cut off, and is dropped.`);
    this.#isLeftOver = true;
    if (batches) await this.resumeWith(batches);
    else if (content.batches.length > 0) await this.setAside('it was replaced while the server was down');
    else if (this.#isEmpty) await this.resumeWith([]);
    return batches;
  }

  /**
   * A server that takes the lock over replays the journal. If this one saved the same writes again, it could undo
   * later ones. Without a journal or a new file, though, the folder was deleted, and only this server has them.
   */
  async dropIfTakenOver({ hasFileChanged }: { hasFileChanged: boolean }): Promise<void> {
    if (!this.#isEmpty && this.lock.isTakenOver() && (hasFileChanged || this.journal.exists)) await this.resumeWith([]);
  }

  /** Keeps the journal for the user instead of applying all of it, and says why. */
  async setAside(reason: string): Promise<void> {
    if (!this.journal.exists) return;
    const path = this.lock.isHeld() ? await this.journal.setAside().catch(() => undefined) : undefined;
    const place = path === undefined ? `${this.path}, and cannot be set aside yet` : `set aside as ${path}`;
    this.options.warn(`${this.file.label} lacks some writes, because ${reason}. Their journal is ${place}.`);
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  async #become(entries: readonly Entry[]): Promise<void> {
    const hasJournal = this.journal.isOpen || !this.#isEmpty || this.#isLeftOver;
    this.#isEmpty = entries.length === 0;
    this.#growth = entries.reduce((sum, { growth }) => sum + growth, 0);
    if (!hasJournal && this.#isEmpty) return;
    if (!this.lock.isHeld()) await this.journal.close();
    else if (this.#isEmpty) await this.#removeJournal();
    else await this.#restartJournal(entries);
  }

  async #removeJournal(): Promise<void> {
    this.#isLeftOver = true;
    await this.journal.remove();
    this.#isLeftOver = false;
  }

  async #restartJournal(entries: readonly Entry[]): Promise<void> {
    await this.journal.restart(await this.file.version.hash(), entries, this.file.stats, this.#requireLock);
    this.#isLeftOver = false;
  }

  /** The commit starts over, and then has to get the lock first. */
  readonly #requireLock = (): void => {
    if (!this.lock.isHeld()) throw new StaleDataError();
  };
}
