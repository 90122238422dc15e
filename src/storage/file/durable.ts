import { fstatSync, readFileSync, renameSync, type Stats } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCodeOf } from '../../core/errors.js';

/** On Windows, a virus scanner or an indexer holds a file open for a moment. */
const PASSING_ERRORS = new Set(process.platform === 'win32' ? ['EPERM', 'EACCES', 'EBUSY'] : ['EPERM']);
const RETRY_DELAYS_MS = [5, 10, 20, 40, 80, 160, 320, 640];
/** Windows and some network file systems cannot sync a folder. */
const NO_FOLDER_SYNC = new Set(['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'EBADF']);

export async function withFile<T>(path: string, flags: string, use: (handle: FileHandle) => Promise<T>): Promise<T> {
  const handle = await open(path, flags);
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

export async function discard(path: string): Promise<void> {
  await unlink(path).catch(() => undefined);
}

/** Makes a rename or a new name in the folder outlast a power cut. */
export async function syncFolder(path: string): Promise<void> {
  await withFile(path, 'r', (handle) => handle.sync()).catch((error: unknown) => {
    if (!NO_FOLDER_SYNC.has(systemCodeOf(error) ?? '')) throw error;
  });
}

/** `check` runs with no pause before the rename, to leave an edit by hand the least room to slip between. */
export async function renamePatiently(from: string, to: string, check?: () => void): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    check?.();
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!PASSING_ERRORS.has(systemCodeOf(error) ?? '') || attempt === RETRY_DELAYS_MS.length) throw error;
      await sleep(RETRY_DELAYS_MS[attempt]);
    }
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
