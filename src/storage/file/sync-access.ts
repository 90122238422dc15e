import { hash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { retryWhileInUseSync } from '../../core/file-retry.js';
import type { Data } from '../../core/store/change.js';
import { fileTooLargeError, parseSource } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import { createDurablySync, isBlockedByOpenFile, isMountPoint, syncFolderSync } from './durable-fs.js';
import { toSaveError } from './file-errors.js';
import { FileVersion } from './file-version.js';
import { SAFE_COPY_NAME } from './file-writer.js';
import { applyJournal, decodeJournal } from './journal-format.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { chooseOrigFilePath, requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { TrackedFile } from './tracked-file.js';

/** Receives the data that the file holds now, and returns the data to save. */
export type DataUpdater = (data: Data) => Data;

/**
 * The file content that was last read or saved. It avoids parsing the file again when the user's code writes many times
 * in a row. The reference is weak, so that the memory is freed after those writes.
 */
let lastVersion: { readonly path: string; readonly ref: WeakRef<FileVersion> } | undefined;

/** The hash of what this module last saved to each file, by real path. */
const savedHashes = new Map<string, string>();

/** Whether a file's content comes from a synchronous save of this process, rather than from an edit by someone else. */
export function wasSavedSync({ realPath, version }: TrackedFile): boolean {
  const savedHash = savedHashes.get(realPath);
  return savedHash !== undefined && savedHash === hash('sha256', version.bytes);
}

function rememberVersion(path: string, version: FileVersion): FileVersion {
  lastVersion = { path, ref: new WeakRef(version) };
  return version;
}

function readVersionSync(path: string, label: string, options: SourceOptions): FileVersion {
  if (!existsSync(path)) return FileVersion.EMPTY;
  const bytes = retryWhileInUseSync(() => readFileSync(path));
  const cached = lastVersion?.path === path ? lastVersion.ref.deref() : undefined;
  if (cached?.bytes.equals(bytes)) return cached;
  return rememberVersion(path, new FileVersion(bytes, parseSource(bytes, label, options)));
}

/** Returns the file's data with the journal's writes applied, or undefined if no journal is based on the file. */
function replayJournalSync(version: FileVersion, journal: Journal): Data | undefined {
  if (!journal.exists) return undefined;
  const journalBytes = retryWhileInUseSync(() => readFileSync(journal.path));
  return applyJournal(version, hash('sha256', version.bytes), decodeJournal(journalBytes, journal.path));
}

/** Reads a file synchronously, and applies the writes in its journal. */
export function readDataSync(path: string, label: string, options: SourceOptions): Data {
  const version = readVersionSync(path, label, options);
  const journal = new Journal(new StateFolder(new TrackedFile(path, label, options).realPath));
  return replayJournalSync(version, journal) ?? version.data;
}

function replaceFile(target: string, bytes: Buffer, templateStats: Stats | undefined, folder: StateFolder): void {
  const temporary = folder.newTemporaryPath();
  createDurablySync(temporary, bytes, templateStats);
  retryWhileInUseSync(() => renameSync(temporary, target));
  syncFolderSync(dirname(target));
}

/** Returns false if the file has to be written in place. */
function tryReplaceFile(target: string, bytes: Buffer, templateStats: Stats | undefined, folder: StateFolder): boolean {
  if (isMountPoint(target)) return false;
  try {
    replaceFile(target, bytes, templateStats, folder);
    return true;
  } catch (error) {
    // This process itself may have the file open, for a read that cannot finish during exit.
    if (isBlockedByOpenFile(error, target)) return false;
    throw error;
  }
}

/**
 * Overwrites the file in place. The old bytes are first saved as the "safe copy", from which the next start can repair
 * an interrupted write.
 */
function overwriteFile(target: string, bytes: Buffer, templateStats: Stats | undefined, folder: StateFolder): void {
  const safeCopy = folder.getPath(SAFE_COPY_NAME);
  const descriptor = retryWhileInUseSync(() => openSync(target, 'r+'));
  try {
    replaceFile(safeCopy, readFileSync(target), templateStats, folder);
    retryWhileInUseSync(() => ftruncateSync(descriptor));
    writeFileSync(descriptor, bytes);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  retryWhileInUseSync(() => rmSync(safeCopy));
}

/** The caller must hold the lock. */
function saveUnderLock(file: TrackedFile, folder: StateFolder, options: SourceOptions, update: DataUpdater): void {
  const { path, realPath, label } = file;
  const stats = statSync(path, { throwIfNoEntry: false });
  requireWriteBit(stats, label);
  const baseVersion = readVersionSync(path, label, options);
  // A server that was killed may have left a journal, which would no longer apply to the new file.
  const journal = new Journal(folder);
  const recoveredData = replayJournalSync(baseVersion, journal);
  const serializer = baseVersion.serializeNext(update(recoveredData ?? baseVersion.data), label);
  let step = serializer.next();
  while (!step.done) step = serializer.next();
  // The save may drop something that plain JSON cannot hold, such as comments, so back up the original file first.
  if (baseVersion.parsed.isLossy) {
    const original = chooseOrigFilePath(path, label, baseVersion.bytes);
    if (!original.isAlreadySaved)
      writeFileSync(original.path, baseVersion.bytes, { flush: true, flag: 'wx', mode: stats?.mode });
    options.warn(original.notice);
  }
  const { bytes } = rememberVersion(path, step.value);
  if (bytes.length > options.maxFileBytes) throw fileTooLargeError(label, options, 'would be');
  if (!tryReplaceFile(realPath, bytes, stats, folder)) overwriteFile(realPath, bytes, stats, folder);
  savedHashes.set(realPath, hash('sha256', bytes));
  if (recoveredData) retryWhileInUseSync(() => rmSync(journal.path));
}

/**
 * Saves synchronously, as json-server's `db.write()` requires. Returns false if the caller has to save asynchronously
 * instead. Only an asynchronous save can wait longer for the lock, set aside a journal that does not apply, repair
 * an unfinished write, and report why a save fails.
 */
export function trySaveDataSync(path: string, label: string, options: SourceOptions, update: DataUpdater): boolean {
  const file = new TrackedFile(path, label, options);
  const folder = new StateFolder(file.realPath);
  const lock = new Lock(folder, label);
  try {
    if (!lock.acquireSync() || new Journal(folder).exists || existsSync(folder.getPath(SAFE_COPY_NAME))) return false;
    saveUnderLock(file, folder, options, update);
    return true;
  } catch {
    return false;
  } finally {
    lock.release();
  }
}

/**
 * Saves while the process exits, when no asynchronous save can finish. Without `update`, it only releases a lock that
 * this process still holds.
 */
export function saveDataAtExit(
  path: string,
  label: string,
  options: SourceOptions,
  update: DataUpdater | undefined,
): void {
  const file = new TrackedFile(path, label, options);
  const folder = new StateFolder(file.realPath);
  const lock = new Lock(folder, label);
  const waitsForOthers = update !== undefined;
  if (!lock.acquireAtExit(waitsForOthers)) return;
  try {
    if (update) saveUnderLock(file, folder, options, update);
  } catch (error) {
    throw toSaveError(label, error);
  } finally {
    lock.release();
  }
}
