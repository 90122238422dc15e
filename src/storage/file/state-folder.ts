import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { syncFolder } from './durable-fs.js';

export const HIDDEN_FOLDER_NAME = '.fake-server';
const GIT_IGNORE = '.gitignore';
export const TEMPORARY_SUFFIX = '.tmp';

let temporaryCount = 0;

/**
 * The folder `.fake-server/NAME/` beside a data file, such as `.fake-server/db.json/`. It holds the lock file, the
 * journal, snapshots and backups.
 */
export class StateFolder {
  readonly path: string;
  readonly #hiddenFolderPath: string;

  constructor(dataPath: string) {
    this.#hiddenFolderPath = join(dirname(dataPath), HIDDEN_FOLDER_NAME);
    this.path = join(this.#hiddenFolderPath, basename(dataPath));
  }

  getPath(name: string): string {
    return join(this.path, name);
  }

  newTemporaryPath(): string {
    return this.getPath(`${process.pid}-${++temporaryCount}${TEMPORARY_SUFFIX}`);
  }

  /** Returns a timestamped path for a file that the server stops using, but keeps for the user to inspect. */
  newSetAsidePath(name: string): string {
    return this.getPath(`${name}.set-aside-${new Date().toISOString().replaceAll(/[:.]/g, '-')}`);
  }

  create(): void {
    mkdirSync(this.path, { recursive: true });
    const gitIgnore = join(this.#hiddenFolderPath, GIT_IGNORE);
    if (!existsSync(gitIgnore)) writeFileSync(gitIgnore, '*\n');
  }

  /** Syncs the folder and its parents, which may be new too, so that they all survive a power failure. */
  async sync(): Promise<void> {
    await Promise.all([this.path, this.#hiddenFolderPath, dirname(this.#hiddenFolderPath)].map(syncFolder));
  }

  /** Removes the temporary files that a crashed process has left. The caller must hold the lock. */
  removeTemporaries(): void {
    try {
      for (const name of readdirSync(this.path))
        if (name.endsWith(TEMPORARY_SUFFIX)) rmSync(this.getPath(name), { force: true });
    } catch {
      // Another program has a temporary file open. It does no harm, and the next start tries again.
    }
  }

  removeIfEmpty(): void {
    try {
      rmdirSync(this.path);
      if (readdirSync(this.#hiddenFolderPath).some((name) => name !== GIT_IGNORE)) return;
      rmSync(join(this.#hiddenFolderPath, GIT_IGNORE), { force: true });
      rmdirSync(this.#hiddenFolderPath);
    } catch {
      // The folder holds files that must be kept, or another server has just started to use it.
    }
  }
}
