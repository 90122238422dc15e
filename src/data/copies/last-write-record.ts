import { readFileSync, writeFileSync } from 'node:fs';

/**
 * How far in the future the recorded time is set. A data file that is saved a little later then still counts as the
 * server's own change, and the record need not be rewritten for every write.
 */
const LEAD_MS = 4000;

/**
 * A file that records the time until which changes to the data files came from the server itself. If a data file is
 * newer at the next start, it was edited externally. The record is updated while the server runs, and not only when it
 * closes, because test runners often kill the server.
 */
export class LastWriteRecord {
  #until = 0;

  constructor(private readonly path: string) {
    try {
      this.#until = Number(readFileSync(path, 'utf8')) || 0;
    } catch {
      // There is no record yet.
    }
  }

  /** The recorded time, or zero if there is no record. */
  get until(): number {
    return this.#until;
  }

  /** Moves the recorded time a few seconds into the future, unless it is still far enough ahead. */
  recordWrite(): void {
    if (Date.now() > this.#until - LEAD_MS / 2) this.setUntil(Date.now() + LEAD_MS);
  }

  setUntil(until: number): void {
    if (until === this.#until) return;
    this.#until = until;
    try {
      writeFileSync(this.path, String(until));
    } catch {
      // Without the record, the next start treats the data as edited externally. The only effect is that the next
      // backup of that data is kept longer.
    }
  }
}
