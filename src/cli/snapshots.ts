import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf } from '../core/errors.js';
import { print, type Spacing } from '../core/json/stringify.js';
import { objectFrom } from '../core/json/value.js';
import type { RunningServer } from '../server/start.js';
import { warn } from './setup.js';

const lineAt = (depth: number): string => `\n${'  '.repeat(depth)}`;
const INDENTED: Spacing = {
  insideBrackets: (_, depth) => [lineAt(depth + 1), lineAt(depth)],
  afterComma: (depth) => lineAt(depth + 1),
  afterColon: ' ',
};

/** Saves a copy of the data whenever the user types `s` and Enter. */
export function takeSnapshotsOnRequest({ source }: RunningServer, folder: string, say: (line: string) => void): void {
  function save(): void {
    const path = join(folder, `db-${Date.now()}.json`);
    try {
      writeFileSync(path, `${print(objectFrom([...source.data]), INDENTED)}\n`, { flag: 'wx' });
      say(`Saved snapshot to ${path}`);
    } catch (error) {
      warn(`Cannot save the snapshot ${path}: ${messageOf(error)}.`);
    }
  }
  createInterface({ input: process.stdin })
    .on('line', (line) => line.trim().toLowerCase() === 's' && save())
    // A server with no terminal has no input, and serves all the same.
    .on('error', () => {});
}
