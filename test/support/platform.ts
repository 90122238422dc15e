import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const IS_WINDOWS = process.platform === 'win32';

function canMakeSymlinks() {
  const folder = mkdtempSync(join(tmpdir(), 'fake-server-'));
  try {
    symlinkSync('target', join(folder, 'link'));
    return true;
  } catch {
    return false;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

// Each of these is the options of a test, and skips it where the system lacks what it needs.

/** `WatchedDisk` keeps every file and folder open, and Windows would then refuse every rename. */
export const NEEDS_POSIX_FILES = { skip: IS_WINDOWS };
/** Windows allows symbolic links only to an administrator or in developer mode. */
export const NEEDS_SYMLINKS = { skip: IS_WINDOWS && !canMakeSymlinks() };
/** The manual's examples are quoted for `sh`. */
export const NEEDS_SH = { skip: IS_WINDOWS && spawnSync('sh', ['-c', 'curl --version']).status !== 0 };
