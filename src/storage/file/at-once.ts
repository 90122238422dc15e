import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { type Data } from '../../core/store/change.js';
import { parseSource } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import { isMountPoint } from './durable.js';
import { FileVersion } from './file-version.js';
import { decodeJournal, withJournal } from './journal-format.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { originalOf, requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { TrackedFile } from './tracked-file.js';

function versionAt(path: string, label: string, options: SourceOptions): FileVersion {
  if (!existsSync(path)) return FileVersion.NOTHING;
  const bytes = readFileSync(path);
  return new FileVersion(bytes, parseSource(bytes, label, options));
}

/** The data of a file and its journal, for code that cannot wait. */
export function readAtOnce(path: string, label: string, options: SourceOptions): Data {
  const { bytes, data } = versionAt(path, label, options);
  const journal = new Journal(new StateFolder(new TrackedFile(path, label, options).realPath));
  if (!journal.exists) return data;
  const content = decodeJournal(readFileSync(journal.path), journal.path);
  return withJournal(data, createHash('sha256').update(bytes).digest('hex'), content);
}

/** Saves while the process exits, when nothing asynchronous runs any more. With no `change`, it only lets go of the lock. */
export function saveAtOnce(
  path: string,
  label: string,
  options: SourceOptions,
  change: ((data: Data) => Data) | undefined,
): void {
  const { realPath } = new TrackedFile(path, label, options);
  const folder = new StateFolder(realPath);
  const lock = new Lock(folder, label);
  if (!lock.acquireAtExit(change !== undefined)) return;
  try {
    if (!change) return;
    const stats = statSync(path, { throwIfNoEntry: false });
    requireWriteBit(stats, label);
    const base = versionAt(path, label, options);
    const printing = base.printing(change(base.data), label);
    let step = printing.next();
    while (!step.done) step = printing.next();
    if (base.parsed.isLossy) {
      const original = originalOf(path, label, base.bytes);
      if (!original.isKept) writeFileSync(original.path, base.bytes, { flush: true, flag: 'wx', mode: stats?.mode });
      options.warn(original.notice);
    }
    const target = isMountPoint(realPath) ? realPath : folder.temporaryFile();
    writeFileSync(target, step.value.bytes, { flush: true, mode: stats?.mode });
    if (target !== realPath) renameSync(target, realPath);
  } finally {
    lock.release();
  }
}
