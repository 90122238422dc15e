import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { RunningServer } from '../bootstrap/start.js';
import { warn } from '../bootstrap/warn.js';
import { getErrorMessage } from '../core/errors.js';
import { prettyPrint } from '../core/json/layout.js';
import { buildObject } from '../core/json/value.js';
import { SourceService } from '../data/source.service.js';

/**
 * Writes the data to `db-TIMESTAMP.json` whenever the user types `s` and Enter. json-server calls such a file a
 * snapshot. It is unrelated to the snapshots of `SnapshotService`.
 */
export function listenForSnapshotCommand({ get }: RunningServer, folder: string, log: (line: string) => void): void {
  function save(): void {
    const path = join(folder, `db-${Date.now()}.json`);
    try {
      const data = buildObject([...get(SourceService).source.data]);
      writeFileSync(path, `${prettyPrint(data)}\n`, { flag: 'wx', flush: true });
      log(`Saved snapshot to ${path}`);
    } catch (error) {
      warn(`Cannot save the snapshot ${path}: ${getErrorMessage(error)}.`);
    }
  }
  createInterface({ input: process.stdin })
    .on('line', (line) => line.trim().toLowerCase() === 's' && save())
    // Ignore stdin errors, so that the server also runs without a terminal.
    .on('error', () => {});
}
