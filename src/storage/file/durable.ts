import { closeSync, fstatSync, openSync, readFileSync, renameSync, type Stats } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { systemCodeOf } from '../../core/errors.js';
import { mayBeInUse, retryWhileInUse } from '../../core/file-retry.js';

/** Windows and some network file systems cannot sync a folder. */
const NO_FOLDER_SYNC = new Set(['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'EBADF']);

export async function withFile<T>(path: string, flags: string, use: (handle: FileHandle) => Promise<T>): Promise<T> {
  // Only a file that is opened to be changed can be in another program's way.
  const handle = await (flags === 'r+' ? retryWhileInUse(() => open(path, flags)) : open(path, flags));
  try {
    return await use(handle);
  } finally {
    await handle.close();
  }
}

/** One write may take fewer bytes than it was given. */
export async function writeAt(handle: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await handle.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

/** Creates a file that is on disk whole or not at all, with the mode and if possible the owner of `like`. */
export async function createDurably(path: string, bytes: Buffer, like: Stats | undefined): Promise<Stats> {
  return withFile(path, 'wx', async (handle) => {
    const own = fstatSync(handle.fd);
    // Only root may give a file away, and some file systems have neither owners nor modes.
    if (like && (like.uid !== own.uid || like.gid !== own.gid))
      await handle.chown(like.uid, like.gid).catch(() => undefined);
    if (like && like.mode !== own.mode) await handle.chmod(like.mode & 0o7777).catch(() => undefined);
    await writeAt(handle, bytes, 0);
    await handle.sync();
    return fstatSync(handle.fd);
  }).catch(async (error: unknown) => {
    if (systemCodeOf(error) !== 'EEXIST') await discard(path);
    throw error;
  });
}

export async function removePatiently(path: string): Promise<void> {
  await retryWhileInUse(() => unlink(path)).catch((error: unknown) => {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
  });
}

/** Removes a file that does no harm if it stays. */
export async function discard(path: string): Promise<void> {
  await removePatiently(path).catch(() => undefined);
}

/** Makes a rename or a new name in the folder outlast a power cut. */
export async function syncFolder(path: string): Promise<void> {
  await withFile(path, 'r', (handle) => handle.sync()).catch((error: unknown) => {
    if (!NO_FOLDER_SYNC.has(systemCodeOf(error) ?? '')) throw error;
  });
}

/** `check` runs with no pause before the rename, to leave an edit by hand the least room to slip between. */
export function renamePatiently(from: string, to: string, check?: () => void): Promise<void> {
  return retryWhileInUse(() => {
    check?.();
    renameSync(from, to);
  });
}

/** Tells a rename that was refused because a program has `target` open from one that lacks a permission. */
export function isRefusedAsOpen(error: unknown, target: string): boolean {
  if (!mayBeInUse(error)) return false;
  try {
    closeSync(openSync(target, 'r+'));
    return true;
  } catch (refusal) {
    return systemCodeOf(refusal) === 'EBUSY';
  }
}

/** A file that is mounted by itself, as Docker does, cannot be replaced by a rename. */
export function isMountPoint(realPath: string): boolean {
  const escaped = realPath.replaceAll(/[ \t\n\\]/g, (blank) => `\\${blank.charCodeAt(0).toString(8).padStart(3, '0')}`);
  try {
    // The fifth field of proc_pid_mountinfo(5).
    const mounts = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    return mounts.some((line) => line.split(' ')[4] === escaped);
  } catch {
    return false;
  }
}
