import {
  fchmodSync,
  fchownSync,
  fsyncSync,
  writeFileSync,
  closeSync,
  fstatSync,
  openSync,
  readFileSync,
  renameSync,
  type Stats,
  writeSync,
} from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { getSystemErrorCode } from '../../core/errors.js';
import { mayBeInUse, retryWhileInUse } from '../../core/file-retry.js';
import { type Chunks, countBytes, joinChunks } from './chunks.js';

/** Windows and some network file systems cannot sync a folder. */
const FOLDER_SYNC_UNSUPPORTED_CODES = new Set(['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'EBADF']);

/** A `catch` handler that returns undefined if the path does not exist, and rethrows any other error. */
export function ignoreMissing(error: unknown): undefined {
  if (getSystemErrorCode(error) === 'ENOENT' || getSystemErrorCode(error) === 'ENOTDIR') return undefined;
  throw error;
}

export async function withFile<T>(path: string, flags: string, use: (handle: FileHandle) => Promise<T>): Promise<T> {
  // Retry only for `r+`, which opens an existing file for writing. A program that has the file open can block that.
  const handle = await (flags === 'r+' ? retryWhileInUse(() => open(path, flags)) : open(path, flags));
  try {
    return await use(handle);
  } finally {
    await handle.close();
  }
}

/** Writes all the bytes at `position`. It loops, because one `write` call may write only some of them. */
export async function writeAt(handle: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let writtenBytes = 0; writtenBytes < bytes.length;) {
    writtenBytes += (await handle.write(bytes, writtenBytes, bytes.length - writtenBytes, position + writtenBytes))
      .bytesWritten;
  }
}

/** The blocking form of `writeAt`. */
export function writeAtSync({ fd }: FileHandle, bytes: Buffer, position: number): void {
  for (let writtenBytes = 0; writtenBytes < bytes.length;)
    writtenBytes += writeSync(fd, bytes, writtenBytes, bytes.length - writtenBytes, position + writtenBytes);
}

/** Writes the chunks from the start of the file. If `writev` writes only some bytes, `writeAt` writes the rest. */
export async function writeChunks(handle: FileHandle, chunks: Chunks): Promise<void> {
  const { bytesWritten } = await handle.writev(chunks, 0);
  if (bytesWritten < countBytes(chunks)) await writeAt(handle, joinChunks(chunks).subarray(bytesWritten), bytesWritten);
}

/**
 * Creates a file and flushes it to disk, or removes it on failure. Where possible, the file gets the mode and owner in
 * `templateStats`.
 */
export async function createDurably(path: string, bytes: Buffer, templateStats: Stats | undefined): Promise<Stats> {
  return withFile(path, 'wx', async (handle) => {
    const createdStats = fstatSync(handle.fd);
    // Only root may change a file's owner, and some file systems have neither owners nor modes.
    if (templateStats && (templateStats.uid !== createdStats.uid || templateStats.gid !== createdStats.gid))
      await handle.chown(templateStats.uid, templateStats.gid).catch(() => undefined);
    if (templateStats && templateStats.mode !== createdStats.mode)
      await handle.chmod(templateStats.mode & 0o7777).catch(() => undefined);
    await writeAt(handle, bytes, 0);
    await handle.sync();
    return fstatSync(handle.fd);
  }).catch(async (error: unknown) => {
    if (getSystemErrorCode(error) !== 'EEXIST') await tryRemoveFile(path);
    throw error;
  });
}

/** Removes a file, and retries while another program has it open. A missing file is not an error. */
export async function removeWithRetry(path: string): Promise<void> {
  await retryWhileInUse(() => unlink(path)).catch((error: unknown) => {
    if (getSystemErrorCode(error) !== 'ENOENT') throw error;
  });
}

/** Removes a file and ignores any failure. Use it for files that are harmless if left behind. */
export async function tryRemoveFile(path: string): Promise<void> {
  await removeWithRetry(path).catch(() => undefined);
}

/** Syncs a folder, so that a rename or a new file in it survives a power failure. */
export async function syncFolder(path: string): Promise<void> {
  await withFile(path, 'r', (handle) => handle.sync()).catch((error: unknown) => {
    if (!FOLDER_SYNC_UNSUPPORTED_CODES.has(getSystemErrorCode(error) ?? '')) throw error;
  });
}

/**
 * Renames a file, and retries while it is in use. `check` may throw to prevent the rename. It runs synchronously before
 * each attempt, to minimize the window in which an external edit is lost.
 */
export function renameWithRetry(from: string, to: string, check?: () => void): Promise<void> {
  return retryWhileInUse(() => {
    check?.();
    renameSync(from, to);
  });
}

/** Whether a rename failed because a program has `target` open, and not for lack of permission. */
export function isBlockedByOpenFile(error: unknown, target: string): boolean {
  if (!mayBeInUse(error)) return false;
  try {
    closeSync(openSync(target, 'r+'));
    return true;
  } catch (openError) {
    return getSystemErrorCode(openError) === 'EBUSY';
  }
}

/** Whether the file itself is a mount point, as with a Docker mount of one file. A rename cannot replace it. */
export function isMountPoint(realPath: string): boolean {
  // `mountinfo` writes white space and backslashes as octal escapes, such as `\040` for a space.
  const escaped = realPath.replaceAll(
    /[ \t\n\\]/g,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  try {
    // The fifth field of each line is the mount point. See proc_pid_mountinfo(5).
    const mounts = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    return mounts.some((line) => line.split(' ')[4] === escaped);
  } catch {
    return false;
  }
}

function withFileSync(path: string, flags: string, use: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags);
  try {
    use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * The blocking form of `createDurably`. It does not remove the file on failure, so use it only for a temporary file in
 * a `StateFolder`, which removes leftover temporary files later.
 */
export function createDurablySync(path: string, bytes: Buffer, templateStats: Stats | undefined): void {
  withFileSync(path, 'wx', (descriptor) => {
    try {
      if (templateStats) fchmodSync(descriptor, templateStats.mode & 0o7777);
      if (templateStats) fchownSync(descriptor, templateStats.uid, templateStats.gid);
    } catch {
      // Only root may change a file's owner, and some file systems have neither owners nor modes.
    }
    writeFileSync(descriptor, bytes);
    fsyncSync(descriptor);
  });
}

/** The blocking form of `syncFolder`. */
export function syncFolderSync(path: string): void {
  try {
    withFileSync(path, 'r', fsyncSync);
  } catch (error) {
    if (!FOLDER_SYNC_UNSUPPORTED_CODES.has(getSystemErrorCode(error) ?? '')) throw error;
  }
}
