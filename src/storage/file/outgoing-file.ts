import { linkSync, renameSync, type Stats, statSync } from 'node:fs';
import { retryWhileInUse } from '../../core/file-retry.js';
import { StaleDataError } from '../../core/store/storage.js';
import { discard } from './durable.js';
import type { FileVersion } from './file-version.js';
import { holdsBytes } from './holds-bytes.js';
import { isSameFile, type TrackedFile } from './tracked-file.js';

/**
 * The data file that a rename is about to replace, held under a second name until the save is sure.
 * An editor may open it between the last check and the rename, and that edit would go with it.
 */
export class OutgoingFile {
  readonly #version: FileVersion;
  #stats: Stats | undefined;
  #needsComparing = false;
  #isHeld = false;

  constructor(
    private readonly file: TrackedFile,
    private readonly secondName: string,
    /** Windows may refuse to remove the second name of a file that is open. */
    private readonly mayLink: boolean,
  ) {
    this.#version = file.version;
  }

  /** Call it with no pause before each attempt to rename. Throws `StaleDataError` if the file was edited. */
  hold(): void {
    const { file } = this;
    if (!this.#isHeld) {
      this.#needsComparing = file.statsMayHideAnEdit;
      if (!file.isUnchanged()) throw new StaleDataError();
      this.#stats = file.stats;
      this.#isHeld = this.mayLink && this.#link();
    }
    if (!isSameFile(statSync(file.path, { throwIfNoEntry: false }), this.#stats)) throw new StaleDataError();
  }

  requireUnedited(): void {
    if (!this.#isHeld) return;
    const isEdited =
      !isSameFile(statSync(this.secondName), this.#stats) ||
      (this.#needsComparing && !holdsBytes(this.secondName, this.#version.bytes));
    if (isEdited) throw new StaleDataError();
  }

  /** Takes the rename back, unless the new file has been edited too, and answers whether it did. */
  putBack(): Promise<boolean> {
    return retryWhileInUse(() => {
      if (!this.#isHeld || !this.file.isUnchanged()) return false;
      renameSync(this.secondName, this.file.realPath);
      this.file.goBackTo(this.#version);
      return true;
    });
  }

  /** Freeing a large file takes time, which the rename would have spent on the main thread. */
  async discard(): Promise<void> {
    if (this.#isHeld) await discard(this.secondName);
  }

  /** Some file systems have no second names, and Linux gives none to another user's file. */
  #link(): boolean {
    try {
      linkSync(this.file.realPath, this.secondName);
      return true;
    } catch {
      return false;
    }
  }
}
