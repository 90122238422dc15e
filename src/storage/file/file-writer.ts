import { existsSync, renameSync, type Stats } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getErrorMessage, Problem, quote, getSystemErrorCode } from '../../core/errors.js';
import { mayBeInUse, retryWhileInUse } from '../../core/file-retry.js';
import { requireHeapToPrint } from '../../core/json/heap-estimates.js';
import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import { StaleDataError } from '../../core/store/storage.js';
import { getArrayCollectionName, parseSource, fileTooLargeError } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import {
  createDurably,
  tryRemoveFile,
  isMountPoint,
  isBlockedByOpenFile,
  removeWithRetry,
  renameWithRetry,
  syncFolder,
  withFile,
  writeAt,
} from './durable-fs.js';
import { FileInUseError, toSaveError } from './file-errors.js';
import type { FileVersion } from './file-version.js';
import { OutgoingFile } from './outgoing-file.js';
import { chooseOrigFilePath } from './safeguards.js';
import type { StateFolder } from './state-folder.js';
import type { TrackedFile } from './tracked-file.js';

/** New content for the data file, already written to a temporary file at `path`. */
export interface StagedVersion {
  readonly version: FileVersion;
  readonly path: string;
  readonly stats: Stats;
}

/** Options for replacing the data file with a `StagedVersion`. */
export interface InstallOptions {
  /** What to do if another program has the file open: true writes in place, and false throws `FileInUseError`. */
  readonly mayOverwrite: boolean;
}

const RENAME_UNSUPPORTED_CODES = new Set(['EBUSY', 'EXDEV']);
/**
 * Up to this estimated growth, a write is serialized to measure its real size, even if the estimate exceeds
 * `maxFileBytes`. A larger one is not tried, because indentation can greatly enlarge a deeply nested request body.
 */
const MAX_TRIAL_SERIALIZE_BYTES = 128 * 1024 * 1024;
/**
 * The name of the "safe copy", a file that holds the data file's old bytes while the data file is overwritten in place.
 * It is unrelated to snapshots and backups. `v1` is the format version.
 */
export const SAFE_COPY_NAME = 'safe-copy.v1';

/** Replaces the data file so that a crash at any moment leaves it intact or repairable. */
export class FileWriter {
  #canRename: boolean | undefined;
  #isFileInUse = false;
  /** The bytes of an in-place write that could be neither finished nor rolled back. */
  #failedWriteBytes: Buffer | undefined;

  constructor(
    private readonly file: TrackedFile,
    private readonly folder: StateFolder,
    private readonly options: SourceOptions,
  ) {}

  /** Whether a rename can replace the data file. If not, as for a file that Docker mounts, it is written in place. */
  get canRename(): boolean {
    return (this.#canRename ??= !isMountPoint(this.file.realPath));
  }

  /** Whether the last attempt to replace the file failed because another program had it open. */
  get isFileInUse(): boolean {
    return this.#isFileInUse;
  }

  /** A file whose top-level value is an array holds exactly one collection. Throws if the changes add another. */
  rejectSecondResourceInArrayFile(changes: readonly Change[]): void {
    const { version, label } = this.file;
    if (!version.isArrayFile) return;
    const extra = changes.find(({ type, resource }) => type === 'set' && resource !== getArrayCollectionName(label));
    if (!extra) return;
    throw new Problem('array_file', `${label} is one array, so it has no room for ${quote(extra.resource)}.`, {
      hint: 'Serve its folder, or make the file an object of collections.',
    });
  }

  /**
   * Throws if `growth` more bytes are too many to serialize. Call this even for a write that goes to the journal.
   * Otherwise that write would succeed, and then crash the process at each checkpoint.
   */
  requireSerializable(growth: number): void {
    if (growth > Math.max(this.options.maxFileBytes, MAX_TRIAL_SERIALIZE_BYTES))
      throw fileTooLargeError(this.file.label, this.options, 'would be');
    requireHeapToPrint(growth);
  }

  /** Applies the changes to a clone of `data`, and passes the result to `stage`. Call `requireSerializable` first. */
  async stageWithChanges(data: Data, changes: readonly Change[]): Promise<StagedVersion> {
    const { version: base, label } = this.file;
    const changed = copyData(data);
    applyChanges(changed, changes);
    const version = await base.createNext(changed, label);
    if (version.bytes.length > this.options.maxFileBytes) throw fileTooLargeError(label, this.options, 'would be');
    return this.stage(version);
  }

  /** Writes the version to a temporary file, which `install` can then put in place of the data file. */
  async stage(version: FileVersion): Promise<StagedVersion> {
    const path = this.folder.newTemporaryPath();
    return { version, path, stats: await createDurably(path, version.bytes, this.file.stats) };
  }

  /**
   * Replaces the data file with the staged version. Throws `StaleDataError`, and changes nothing, if the file was
   * edited meanwhile.
   */
  async install(staged: StagedVersion, { mayOverwrite }: InstallOptions): Promise<void> {
    if (this.file.version.parsed.isLossy) await this.#keepOriginalBeforeLossySave();
    if (!this.canRename) return this.#writeInPlace(staged.version);
    try {
      await this.#installByRename(staged);
    } catch (error) {
      if (!(error instanceof FileInUseError)) throw error;
      this.file.recordFailedRename();
      if (!mayOverwrite) throw error;
      await this.#writeInPlace(staged.version);
    }
  }

  /** Restores the file from its safe copy if an in-place write was interrupted. */
  async repair(): Promise<void> {
    const safeCopy = this.folder.getPath(SAFE_COPY_NAME);
    if (!existsSync(safeCopy)) return;
    const bytes = existsSync(this.file.path) ? await readFile(this.file.path) : undefined;
    if (bytes && (this.#failedWriteBytes?.equals(bytes) || this.#isBlankOrInvalid(bytes))) {
      await this.#overwrite(await readFile(safeCopy));
      this.options.warn(`${this.file.label} was cut off during a save, and has been restored from its safe copy.`);
    }
    await removeWithRetry(safeCopy);
    this.#failedWriteBytes = undefined;
  }

  /** Call this before each read, so that this writer's failed write is not mistaken for an external edit. */
  async repairFailedWrite(): Promise<void> {
    if (this.#failedWriteBytes)
      await this.repair().catch((error: unknown) => Promise.reject(toSaveError(this.file.label, error)));
  }

  async #installByRename(staged: StagedVersion): Promise<void> {
    const linkPath = this.folder.newTemporaryPath();
    // A hard link keeps the file that the rename replaces, so that the rename can be undone after a last-moment edit.
    // A file that another program has open gets no link, because Windows may then refuse to remove the link.
    const mayLink = !this.#isFileInUse;
    const outgoingFile = new OutgoingFile(this.file, linkPath, mayLink);
    try {
      await this.#replace(staged, outgoingFile);
    } finally {
      await outgoingFile.removeLink();
    }
  }

  async #replace({ version, path, stats }: StagedVersion, outgoingFile: OutgoingFile): Promise<void> {
    const { realPath } = this.file;
    const rename = (): void => {
      outgoingFile.prepareForRename();
      renameSync(path, realPath);
    };
    try {
      // If the file stayed in use through all the retries last time, try only once. Retries would delay every write.
      if (this.#isFileInUse) rename();
      else await retryWhileInUse(rename);
      this.#isFileInUse = false;
    } catch (error) {
      if (isBlockedByOpenFile(error, realPath)) {
        this.#isFileInUse = true;
        throw new FileInUseError(this.file.label, error);
      }
      // On Windows, `EBUSY` can also mean that a file is open, so it does not show that renames are unsupported.
      if (mayBeInUse(error) || !RENAME_UNSUPPORTED_CODES.has(getSystemErrorCode(error) ?? '')) throw error;
      this.#canRename = false;
      // `StaleDataError` makes the caller retry the save, which then writes in place.
      throw new StaleDataError();
    }
    this.file.recordSave(version, stats);
    try {
      await syncFolder(dirname(realPath));
      outgoingFile.requireUnedited();
    } catch (error) {
      // If the new file has been edited too, the rename cannot be undone, and the save counts as successful.
      if (!(await outgoingFile.undoRename()) && error instanceof StaleDataError) return;
      await syncFolder(dirname(realPath)).catch(() => undefined);
      throw error;
    }
  }

  /** An interrupted in-place write leaves the file blank or invalid. */
  #isBlankOrInvalid(bytes: Buffer): boolean {
    try {
      return parseSource(bytes, this.file.label, { ...this.options, warn: () => {} }).root === undefined;
    } catch {
      return true;
    }
  }

  #requireUnchanged(): void {
    if (!this.file.isUnchanged()) throw new StaleDataError();
  }

  async #writeInPlace(version: FileVersion): Promise<void> {
    const previous = this.file.version;
    const safeCopy = this.folder.getPath(SAFE_COPY_NAME);
    const { path } = await this.stage(previous);
    await renameWithRetry(path, safeCopy).catch((error: unknown) =>
      tryRemoveFile(path).then(() => Promise.reject(error)),
    );
    await syncFolder(this.folder.path);
    try {
      this.file.recordSave(version, await this.#overwrite(version.bytes, () => this.#requireUnchanged()));
    } catch (error) {
      // If the rollback fails too, the safe copy stays for `repair`.
      const isUntouched = error instanceof StaleDataError || this.file.isUnchanged();
      this.#failedWriteBytes = version.bytes;
      if (!isUntouched) this.file.recordSave(previous, await this.#overwrite(previous.bytes));
      this.#failedWriteBytes = undefined;
      await this.#removeSafeCopy();
      throw error;
    }
    await this.#removeSafeCopy();
  }

  /** Only warns if the removal fails, because the data file is already intact. */
  async #removeSafeCopy(): Promise<void> {
    const path = this.folder.getPath(SAFE_COPY_NAME);
    await removeWithRetry(path).catch((error: unknown) =>
      this.options.warn(
        `Cannot remove ${path}: ${getErrorMessage(error)}. Delete it, or a start that finds ${this.file.label} broken restores that older data.`,
      ),
    );
  }

  /** Truncates first, so that a partial write can never be mistaken for valid JSON. */
  #overwrite(bytes: Buffer, beforeTruncate?: () => void): Promise<Stats> {
    return withFile(this.file.path, 'r+', async (handle) => {
      await retryWhileInUse(() => {
        beforeTruncate?.();
        return handle.truncate(0);
      });
      await writeAt(handle, bytes, 0);
      await handle.sync();
      return handle.stat();
    });
  }

  /** Saves the file as `NAME.orig` before a save that loses something, such as its comments. */
  async #keepOriginalBeforeLossySave(): Promise<void> {
    const { path, label, version, stats } = this.file;
    const original = chooseOrigFilePath(path, label, version.bytes);
    if (!original.isAlreadySaved) await createDurably(original.path, version.bytes, stats);
    // If the file was in use, the first attempt at this save has already printed the notice.
    if (!original.isAlreadySaved || !this.#isFileInUse) this.options.warn(original.notice);
  }
}
