import { statSync } from 'node:fs';
import type { Source } from '../../storage/source.js';
import type { Origin } from './backup-retention.js';
import { LastWriteRecord } from './last-write-record.js';

/** A test writes within seconds of resetting the data. A change more than this long after a reset counts as manual. */
const MAX_TEST_DURATION_MS = 60_000;

function findLastModifiedTime(files: readonly string[]): number {
  return files.reduce((last, path) => Math.max(last, statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0), 0);
}

/**
 * Estimates the `Origin` of the current data: whether a person or a test made the changes since the last backup.
 * Backups of a person's work are kept longer.
 */
export class OriginTracker {
  #origin: Origin = 'unknown';
  #changedAt: number;
  #replacedAt = 0;
  /**
   * Stores when the server last wrote the data files. It is not updated while an external edit has no backup yet, so
   * that the edit is still detected after a restart.
   */
  readonly #lastWriteRecord: LastWriteRecord | undefined;

  /** `recordPath` is undefined unless the data is stored in files. */
  constructor(
    private readonly source: Pick<Source, 'files'>,
    recordPath: string | undefined,
  ) {
    this.#changedAt = findLastModifiedTime(source.files);
    this.#lastWriteRecord = recordPath === undefined ? undefined : new LastWriteRecord(recordPath);
    const lastServerWriteAt = this.#lastWriteRecord?.until;
    // Zero means that there is no record, or that `recordExternalEdit` has cleared it.
    if (lastServerWriteAt !== undefined && (lastServerWriteAt === 0 || this.#changedAt > lastServerWriteAt))
      this.#origin = 'edited';
  }

  get origin(): Origin {
    return this.#origin;
  }

  recordChange(): void {
    this.#changedAt = Date.now();
    if (this.#origin !== 'edited') this.#lastWriteRecord?.recordWrite();
  }

  recordExternalEdit(): void {
    if (!this.#lastWriteRecord) return this.recordManualChange();
    this.#origin = 'edited';
    // Clear the record, so that the data still counts as edited after a restart.
    this.#lastWriteRecord.setUntil(0);
  }

  recordManualChange(): void {
    if (this.#origin !== 'edited') this.#origin = 'manual';
  }

  /**
   * Call this before a write, such as a reset, replaces the data. It decides the `origin` of the old data, which is
   * `manual` if the data last changed long after the previous replacement. An earlier run or another replica may have
   * made that replacement, so the time of the last backup serves as an estimate of when it happened.
   */
  async recordReplacement(findLastBackupTime: () => Promise<number | undefined>): Promise<void> {
    const hasChangedLongAfter = (since: number): boolean => this.#changedAt > since + MAX_TEST_DURATION_MS;
    const isOriginUncertain = this.#origin === 'unknown' || this.#origin === 'automatic';
    if (isOriginUncertain && (this.#replacedAt === 0 || hasChangedLongAfter(this.#replacedAt))) {
      const backedUpAt = await findLastBackupTime();
      if (backedUpAt === undefined || hasChangedLongAfter(backedUpAt)) this.recordManualChange();
    }
    // Only a replacement that soon follows the previous one suggests a test suite. A later one proves nothing.
    if (this.#origin === 'automatic' && Date.now() > this.#replacedAt + MAX_TEST_DURATION_MS) this.#origin = 'unknown';
    this.#replacedAt = Date.now();
  }

  /** Call this after the old data was backed up and replaced. The new data starts with the origin `automatic`. */
  recordBackup(): void {
    this.#origin = 'automatic';
    this.#lastWriteRecord?.recordWrite();
  }

  /** Call this after the storage has closed. All files are saved by then, so their exact time can be recorded. */
  recordClose(): void {
    if (this.#origin !== 'edited') this.#lastWriteRecord?.setUntil(findLastModifiedTime(this.source.files));
  }
}
