import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf } from '../core/errors.js';
import { pretty } from '../core/json/layout.js';
import { objectFrom } from '../core/json/value.js';
import type { RunningServer } from '../bootstrap/start.js';
import { warn } from '../bootstrap/warn.js';

/** Saves a copy of the data whenever the user types `s` and Enter. */
export function takeSnapshotsOnRequest({ source }: RunningServer, folder: string, say: (line: string) => void): void {
  function save(): void {
    const path = join(folder, `db-${Date.now()}.json`);
    try {
      writeFileSync(path, `${pretty(objectFrom([...source.data]))}\n`, { flag: 'wx', flush: true });
      say(`Saved snapshot to ${path}`);
    } catch (error) {
      warn(`Cannot save the snapshot ${path}: ${messageOf(error)}.`);
    }
  }
  createInterface({ input: process.stdin })
    .on('line', (line) => line.trim().toLowerCase() === 's' && save())
    // Ignore stdin errors, so that the server also runs without a terminal.
    .on('error', () => {});
}
