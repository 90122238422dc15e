import { readFileSync, writeFileSync } from 'node:fs';

/** How far ahead the record reaches, so that it covers a save that comes late, and is seldom written. */
const LEAD_MS = 4000;

/**
 * A file with the time up to which changes to the data files are the server's own. A data file that is newer
 * at the next start has been edited. It is kept up while the server runs, since test runners often kill it.
 */
export class LastWriteRecord {
  #until: number;

  constructor(private readonly path: string) {
    try {
      this.#until = Number(readFileSync(path, 'utf8')) || 0;
    } catch {
      this.#until = 0;
    }
  }

  /** Zero if there is no record. */
  get until(): number {
    return this.#until;
  }

  noteWrite(): void {
    if (Date.now() > this.#until - LEAD_MS / 2) this.set(Date.now() + LEAD_MS);
  }

  set(until: number): void {
    if (until === this.#until) return;
    this.#until = until;
    try {
      writeFileSync(this.path, String(until));
    } catch {
      // Without the record, the data counts as edited, and its backup is only kept longer.
    }
  }
}
