import { hash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  ftruncateSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  fsyncSync,
} from 'node:fs';
import { retryWhileInUseSync } from '../../core/file-retry.js';
import type { Data } from '../../core/store/change.js';
import { parseSource } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import { isMountPoint, isBlockedByOpenFile } from './durable.js';
import { toSaveError } from './failures.js';
import { FileVersion } from './file-version.js';
import { SAFE_COPY } from './file-writer.js';
import { decodeJournal, applyJournal } from './journal-format.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { chooseOriginalPath, requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { TrackedFile } from './tracked-file.js';

function readVersionSync(path: string, label: string, options: SourceOptions): FileVersion {
  if (!existsSync(path)) return FileVersion.EMPTY;
  const bytes = retryWhileInUseSync(() => readFileSync(path));
  return new FileVersion(bytes, parseSource(bytes, label, options));
}

/** Reads a file synchronously, and applies the writes in its journal. */
export function readDataSync(path: string, label: string, options: SourceOptions): Data {
  const version = readVersionSync(path, label, options);
  const journal = new Journal(new StateFolder(new TrackedFile(path, label, options).realPath));
  if (!journal.exists) return version.data;
  const journalBytes = retryWhileInUseSync(() => readFileSync(journal.path));
  return applyJournal(version, hash('sha256', version.bytes), decodeJournal(journalBytes, journal.path));
}

function replaceFile(target: string, bytes: Buffer, mode: number | undefined, folder: StateFolder): void {
  const temporary = folder.newTemporaryPath();
  writeFileSync(temporary, bytes, { flush: true, mode });
  retryWhileInUseSync(() => renameSync(temporary, target));
}

/** Returns false if the file has to be written in place. */
function tryReplaceFile(target: string, bytes: Buffer, mode: number | undefined, folder: StateFolder): boolean {
  if (isMountPoint(target)) return false;
  try {
    replaceFile(target, bytes, mode, folder);
    return true;
  } catch (error) {
    // This process itself may have the file open, for a read that cannot finish during exit.
    if (isBlockedByOpenFile(error, target)) return false;
    throw error;
  }
}

/** Writes in place. The safe copy lets the next start repair an interrupted write. */
function overwriteFile(target: string, bytes: Buffer, mode: number | undefined, folder: StateFolder): void {
  const safeCopy = folder.getPath(SAFE_COPY);
  const descriptor = retryWhileInUseSync(() => openSync(target, 'r+'));
  try {
    replaceFile(safeCopy, readFileSync(target), mode, folder);
    retryWhileInUseSync(() => ftruncateSync(descriptor));
    writeFileSync(descriptor, bytes);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  retryWhileInUseSync(() => rmSync(safeCopy));
}

/** Saves synchronously, for use while the process exits. Without `change`, it only releases the lock. */
export function saveDataSync(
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
    const base = readVersionSync(path, label, options);
    const serializer = base.serializeNext(change(base.data), label);
    let step = serializer.next();
    while (!step.done) step = serializer.next();
    if (base.parsed.isLossy) {
      const original = chooseOriginalPath(path, label, base.bytes);
      if (!original.isKept) writeFileSync(original.path, base.bytes, { flush: true, flag: 'wx', mode: stats?.mode });
      options.warn(original.notice);
    }
    const { bytes } = step.value;
    if (!tryReplaceFile(realPath, bytes, stats?.mode, folder)) overwriteFile(realPath, bytes, stats?.mode, folder);
  } catch (error) {
    throw toSaveError(label, error);
  } finally {
    lock.release();
  }
}
