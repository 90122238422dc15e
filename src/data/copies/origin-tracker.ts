import { statSync } from 'node:fs';
import type { Origin } from './backup-retention.js';

/** A test writes within seconds of its reset. A change that comes later than this is taken for a person's. */
const MAX_TEST_MS = 60_000;

function findLastChange(files: readonly string[]): number {
  return files.reduce((last, path) => Math.max(last, statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0), 0);
}

/** Estimates whether the data holds a person's work that no backup has yet. */
export class OriginTracker {
  #origin: Origin = 'unknown';
  #changedAt: number;
  #replacedAt = 0;

  /** The times of the `files` tell when the data was last changed before this start. */
  constructor(files: readonly string[]) {
    this.#changedAt = findLastChange(files);
  }

  get origin(): Origin {
    return this.#origin;
  }

  noteChange(): void {
    this.#changedAt = Date.now();
  }

  noteManualChange(): void {
    this.#origin = 'manual';
  }

  /** The time of the last backup stands for the replacements of earlier runs and of other replicas. */
  async noteReplacement(findLastBackupTime: () => Promise<number | undefined>): Promise<void> {
    const isLate = (since: number): boolean => this.#changedAt > since + MAX_TEST_MS;
    if (this.#origin !== 'manual' && (this.#replacedAt === 0 || isLate(this.#replacedAt))) {
      const backedUpAt = await findLastBackupTime();
      if (backedUpAt === undefined || isLate(backedUpAt)) this.noteManualChange();
    }
    if (this.#origin === 'automatic' && Date.now() > this.#replacedAt + MAX_TEST_MS) this.#origin = 'unknown';
    this.#replacedAt = Date.now();
  }

  noteBackup(): void {
    this.#origin = 'automatic';
  }
}
