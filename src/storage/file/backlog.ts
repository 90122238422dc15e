import { requireHeapToPrint } from '../../core/json/weight.js';
import type { SourceOptions } from '../source.js';
import { type Batch, batchesMissingFrom, encodeBatch } from './journal-format.js';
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
    await this.journal.append({ line: encodeBatch(changes), growth });
    this.#isEmpty = false;
    this.#growth += growth;
  }

  /** Runs `replaceFile`, which puts a file with the given hash and the first `through` batches in place. */
  async handOver(through: number, hash: () => Promise<string>, replaceFile: () => Promise<void>): Promise<void> {
    const before = this.file.version;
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

  /** After the file changed under the journal: these are the batches that it lacks now. */
  async resumeWith(batches: readonly Batch[]): Promise<void> {
    const entries = batches.map((batch) => ({ line: encodeBatch(batch), growth: this.file.version.growthOf(batch) }));
    await this.#become(entries).catch(() => this.journal.close());
  }

  /** At the start: the batches that an earlier process answered and the file lacks. */
  async recover(): Promise<readonly Batch[]> {
    const content = await this.journal.read();
    if (!content) return [];
    const batches = batchesMissingFrom(await this.file.version.hash(), content);
    if (content.isTorn) this.options.warn(`${this.path}: the last record was cut off, and is dropped.`);
    if (batches?.length) await this.resumeWith(batches);
    else if (!batches && content.batches.length > 0) await this.setAside('it was replaced while the server was down');
    else if (this.lock.isHeld()) await this.journal.remove();
    return batches ?? [];
  }

  /** Keeps the journal for the user instead of applying all of it, and says why. */
  async setAside(reason: string): Promise<void> {
    if (!this.journal.exists) return;
    const path = this.lock.isHeld() ? await this.journal.setAside().catch(() => this.path) : this.path;
    this.options.warn(
      `${this.file.label} lacks some writes, because ${reason}. Their journal is set aside as ${path}.`,
    );
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  async #become(entries: readonly Entry[]): Promise<void> {
    const hasJournal = this.journal.isOpen || !this.#isEmpty;
    this.#isEmpty = entries.length === 0;
    this.#growth = entries.reduce((sum, { growth }) => sum + growth, 0);
    if (!hasJournal && this.#isEmpty) return;
    if (!this.lock.isHeld()) await this.journal.close();
    else if (this.#isEmpty) await this.journal.remove();
    else await this.#restartJournal(entries);
  }

  async #restartJournal(entries: readonly Entry[]): Promise<void> {
    await this.journal.restart(await this.file.version.hash(), entries, this.file.stats);
  }
}
