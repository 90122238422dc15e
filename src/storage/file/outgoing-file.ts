import { linkSync, renameSync, type Stats, statSync } from 'node:fs';
import { retryWhileInUse } from '../../core/file-retry.js';
import { StaleDataError } from '../../core/store/storage.js';
import { tryRemoveFile } from './durable-fs.js';
import type { FileVersion } from './file-version.js';
import { fileContentEquals, isSameUnmodifiedFile, type TrackedFile } from './tracked-file.js';

/**
 * Keeps a hard link to the data file that a rename is about to replace, until the save is confirmed. Without the link,
 * an external edit made between the last check and the rename would be lost.
 */
export class OutgoingFile {
  readonly #oldVersion: FileVersion;
  #oldStats: Stats | undefined;
  /** Whether the old file can be edited without a change to its stats. See `TrackedFile.mustCompareContent`. */
  #mustCompareContent = false;
  #isLinked = false;

  constructor(
    private readonly file: TrackedFile,
    private readonly linkPath: string,
    /** Pass false if another program has the file open, because Windows may then refuse to remove the link. */
    private readonly mayLink: boolean,
  ) {
    this.#oldVersion = file.version;
  }

  /** Call this synchronously before each rename attempt. Throws `StaleDataError` if the file was edited. */
  prepareForRename(): void {
    const { file } = this;
    if (!this.#isLinked) {
      this.#mustCompareContent = file.mustCompareContent;
      if (!file.isUnchanged()) throw new StaleDataError();
      this.#oldStats = file.stats;
      this.#isLinked = this.mayLink && this.#tryLink();
    }
    if (!isSameUnmodifiedFile(statSync(file.path, { throwIfNoEntry: false }), this.#oldStats))
      throw new StaleDataError();
  }

  /**
   * Call this after the rename. Throws `StaleDataError` if the replaced file was edited at the last moment. Without a
   * link, the replaced file is gone, so nothing is checked.
   */
  requireUnedited(): void {
    if (!this.#isLinked) return;
    const isEdited =
      !isSameUnmodifiedFile(statSync(this.linkPath), this.#oldStats) ||
      (this.#mustCompareContent && !fileContentEquals(this.linkPath, this.#oldVersion.bytes));
    if (isEdited) throw new StaleDataError();
  }

  /** Undoes the rename if there is a link and nobody has edited the new file. Returns whether it was undone. */
  undoRename(): Promise<boolean> {
    return retryWhileInUse(() => {
      if (!this.#isLinked || !this.file.isUnchanged()) return false;
      renameSync(this.linkPath, this.file.realPath);
      this.file.revertTo(this.#oldVersion);
      return true;
    });
  }

  /**
   * Removes the link, which frees the old file's disk space in the background. Without the link, the synchronous rename
   * would free that space, and a large file would block the main thread.
   */
  async removeLink(): Promise<void> {
    if (this.#isLinked) await tryRemoveFile(this.linkPath);
  }

  /** Returns false on failure. Some file systems have no hard links, and Linux forbids one to another user's file. */
  #tryLink(): boolean {
    try {
      linkSync(this.file.realPath, this.linkPath);
      return true;
    } catch {
      return false;
    }
  }
}
