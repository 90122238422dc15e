import { getErrorMessage, Problem } from '../../core/errors.js';
import { mayBeInUse } from '../../core/file-retry.js';
import { SerialQueue } from '../../core/serial-queue.js';
import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import { rebase } from '../../core/store/rebase.js';
import { StaleDataError } from '../../core/store/storage.js';
import type { Source, SourceOptions } from '../source.js';
import { Backlog } from './backlog.js';
import { CheckpointTimer } from './checkpoint-timer.js';
import { tryRemoveFile } from './durable-fs.js';
import { FileInUseError, toReadError, toSaveError } from './file-errors.js';
import { FileSource } from './file-source.js';
import type { FileVersion } from './file-version.js';
import { FileWriter, type InstallOptions, type StagedVersion } from './file-writer.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { SMALL_FILE_BYTES, type TrackedFile } from './tracked-file.js';

const MAX_NAMES_PER_WARNING = 10;

/**
 * A JSON file that is read and written. A small file is replaced on each commit. If the file is large or open in
 * another program, commits go to a journal, and a background checkpoint writes them into the file.
 */
export class FileStorage extends FileSource implements Source {
  /** The data that a reset restores: as first loaded, or as last edited externally. Undefined until the first load. */
  #startingData: Data | undefined;
  /** True if the data was reloaded and `refresh` has not yet reported that to the store. */
  #hasUnreportedChanges = false;
  /**
   * True from acquiring the lock until `#reload` has handled what the previous lock holder may have left: a journal, or
   * an interrupted in-place write.
   */
  #needsRecovery = true;
  readonly #queue = new SerialQueue();
  readonly #checkpointTimer = new CheckpointTimer(
    () => this.#checkpoint({ mayOverwrite: false }),
    (error) => this.options.warn(this.#describeFailedCheckpoint(error)),
  );
  readonly #lock: Lock;
  /** The writes that the file does not hold yet. */
  readonly #backlog: Backlog;
  readonly #writer: FileWriter;

  constructor(file: TrackedFile, options: SourceOptions) {
    super(file, options);
    const folder = new StateFolder(file.realPath);
    this.#lock = new Lock(folder, file.label);
    this.#backlog = new Backlog(new Journal(folder), file, this.#lock, options);
    this.#writer = new FileWriter(file, folder, options);
  }

  get stateFolder(): Source['stateFolder'] {
    return this.#lock.folderInfo;
  }

  async startingData(): Promise<Data> {
    return this.#startingData ?? this.data;
  }

  async load(): Promise<void> {
    await this.#runSerially(async () => {
      const lockFailure = this.#startingData ? undefined : await this.#lock.acquireOrReturnError();
      await this.#reload(() => this.file.read());
      if (lockFailure) this.options.warn(`Writes will fail. ${getErrorMessage(toSaveError(this.label, lockFailure))}`);
      this.#startingData ??= copyData(this.data);
      this.#hasUnreportedChanges = false;
    }).catch(this.#throwReadError);
  }

  async isCurrent(): Promise<boolean> {
    return !this.#hasUnreportedChanges && !this.#needsRecovery && this.file.isUnchanged();
  }

  async refresh(): Promise<boolean> {
    if (!this.#startingData) return this.load().then(() => true);
    if (await this.isCurrent()) return false;
    return this.#runSerially(async () => {
      await this.#reload(() => this.file.readIfChanged());
      const hasChanged = this.#hasUnreportedChanges;
      this.#hasUnreportedChanges = false;
      return hasChanged;
    }).catch(this.#throwReadError);
  }

  async commit(changes: readonly Change[]): Promise<void> {
    await this.#runSerially(async () => {
      if (!(await this.isCurrent())) throw new StaleDataError();
      await this.#prepareToWrite();
      // `#prepareToWrite` may have reloaded the data, and `changes` were planned against the earlier data.
      if (this.#hasUnreportedChanges) throw new StaleDataError();
      this.#writer.rejectSecondResourceInArrayFile(changes);
      await this.#save(changes);
      applyChanges(this.data, changes);
    }).catch((error: unknown) => Promise.reject(toSaveError(this.label, error)));
  }

  async close(): Promise<void> {
    await this.#checkpointTimer.stop();
    try {
      // No later checkpoint can retry, so overwrite the file in place if another program has it open.
      await this.#checkpoint({ mayOverwrite: true });
    } catch (error) {
      throw new Problem('save_failed', this.#describeFailedCheckpoint(error), { cause: error });
    } finally {
      await this.#backlog.close();
      this.#lock.release();
    }
  }

  readonly #throwReadError = (error: unknown): never => {
    throw error instanceof Problem ? error : toReadError(this.label, error);
  };

  /** Runs tasks one at a time, and schedules a checkpoint if a task leaves writes in the backlog. */
  #runSerially<T>(task: () => Promise<T>): Promise<T> {
    return this.#queue.run(task).finally(() => {
      if (!this.#backlog.isEmpty) this.#checkpointTimer.schedule();
    });
  }

  /** Throws if the file is read-only. If this server does not hold the lock, it acquires it and reloads the data. */
  async #prepareToWrite(): Promise<void> {
    requireWriteBit(this.file.stats, this.label);
    if (this.#lock.isHeld()) return;
    // The lock was never acquired, was deleted with the state folder, or was taken over. Another server may have
    // accepted writes in the meantime.
    await this.#backlog.close();
    await this.#backlog.dropIfTakenOver({ hasFileChanged: false });
    await this.#lock.acquire();
    this.#needsRecovery = true;
    await this.#reload(() => this.file.readIfChanged());
  }

  /** Saves to the journal or to the file. If another program has one of the two open, the other one is used. */
  async #save(changes: readonly Change[]): Promise<void> {
    const growth = this.file.version.estimateGrowth(changes);
    this.#writer.requireSerializable(growth);
    const append = (): Promise<void> => this.#backlog.append(changes, growth);
    if (!this.#writer.canRename || !this.#backlog.hasRoomFor(growth))
      return this.#saveWholeFile(changes, { mayOverwrite: true });
    if (this.file.version.bytes.length > SMALL_FILE_BYTES || this.#writer.isFileInUse) {
      return append().catch((error: unknown) => {
        if (!mayBeInUse(error)) throw error;
        return this.#saveWholeFile(changes, { mayOverwrite: true });
      });
    }
    return this.#saveWholeFile(changes, { mayOverwrite: false }).catch((error: unknown) => {
      if (!(error instanceof FileInUseError)) throw error;
      return append();
    });
  }

  async #saveWholeFile(changes: readonly Change[], options: InstallOptions): Promise<void> {
    await this.#install(await this.#writer.stageWithChanges(this.data, changes), this.#backlog.batchCount, options);
  }

  /**
   * Replaces the data file with the temporary file `staged`, which holds the first `savedBatchCount` journal batches.
   */
  async #install(staged: StagedVersion, savedBatchCount: number, options: InstallOptions): Promise<void> {
    try {
      await this.#backlog.coordinateSave(
        savedBatchCount,
        () => staged.version.computeHash(),
        () => this.#writer.install(staged, options),
      );
    } finally {
      const wasRenamed = this.file.version === staged.version && this.#writer.canRename && !this.#writer.isFileInUse;
      if (!wasRenamed) await tryRemoveFile(staged.path);
    }
  }

  #describeFailedCheckpoint(error: unknown): string {
    return `${getErrorMessage(toSaveError(this.label, error))} The latest writes are kept in ${this.#backlog.journalPath}.`;
  }

  /** Writes the backlog into the data file. Commits continue while the new version is serialized and written. */
  async #checkpoint(options: InstallOptions): Promise<void> {
    for (let isDone = false; !isDone && !this.#backlog.isEmpty;) {
      const { baseVersion, servedData, dataToSave, savedBatchCount } = await this.#queue.run(async () => {
        await this.#reload(() => this.file.readIfChanged());
        await this.#prepareToWrite();
        return {
          baseVersion: this.file.version,
          servedData: this.data,
          dataToSave: copyData(this.data),
          savedBatchCount: this.#backlog.batchCount,
        };
      });
      if (this.#backlog.isEmpty) return;
      const staged = await this.#writer.stage(await baseVersion.createNext(dataToSave, this.label));
      // The version caches its hash, which `#install` needs. Computing it outside the queue does not delay commits.
      await staged.version.computeHash();
      try {
        await this.#queue.run(async () => {
          // A commit changes `this.data` in place, so its identity differs only if the data has been reloaded.
          const isSameBase = this.file.version === baseVersion && this.data === servedData;
          isDone = isSameBase && this.#backlog.batchCount >= savedBatchCount && this.#lock.isHeld();
          if (!isDone) return tryRemoveFile(staged.path);
          await this.#install(staged, savedBatchCount, options);
          baseVersion.freeBuffer();
        });
      } catch (error) {
        if (!(error instanceof StaleDataError)) throw error;
        isDone = false;
      }
    }
  }

  /**
   * Reads the file, and applies the writes that the file lacks. These come from the previous lock holder's journal, or
   * else from this server's backlog. `readFile` resolves to whether the file has changed.
   */
  async #reload(readFile: () => Promise<boolean>): Promise<void> {
    // An interrupted in-place write may have left the file incomplete, so restore the file before it is read.
    if (this.#needsRecovery && this.#lock.isHeld()) await this.#writer.repair();
    else await this.#writer.repairFailedWrite();
    const baseVersion = this.file.version;
    const journal = this.#needsRecovery ? await this.#backlog.readJournal() : undefined;
    const hasChanged = await readFile();
    await this.#backlog.dropIfTakenOver({ hasFileChanged: hasChanged });
    const recoveredBatches = journal && (await this.#backlog.recover(journal));
    if (hasChanged) this.#startingData &&= this.file.version.data;
    if (recoveredBatches || (this.#needsRecovery && this.#backlog.isEmpty))
      this.#setDataFromFile(recoveredBatches?.flat() ?? []);
    else if (hasChanged) await this.#applyExternalEdit(baseVersion);
    this.#needsRecovery = false;
  }

  /** Sets `data` to the file's data plus `changes`, which are the writes that the file lacks. */
  #setDataFromFile(changes: readonly Change[]): void {
    this.data = copyData(this.file.version.data);
    applyChanges(this.data, changes);
    this.#hasUnreportedChanges = true;
  }

  /**
   * Merges the backlog with an external edit of the file. `baseVersion` is the file before the edit. Returns the
   * unsaved `changes` that still apply. `overruled` names the items, such as `posts/1`, whose writes are discarded
   * because the edit changed them too.
   */
  #rebaseBacklog(baseVersion: FileVersion): ReturnType<typeof rebase> {
    const editedVersion = this.file.version;
    if (this.#backlog.isEmpty) return { changes: [], overruled: [] };
    if (editedVersion.isBlank) return { changes: [], overruled: ['everything'] };
    return rebase([baseVersion.data, this.data, editedVersion.data], this.options.conventions);
  }

  async #applyExternalEdit(baseVersion: FileVersion): Promise<void> {
    const { changes, overruled } = this.#rebaseBacklog(baseVersion);
    this.#setDataFromFile(changes);
    const overruledNames = overruled.slice(0, MAX_NAMES_PER_WARNING).join(', ');
    if (overruledNames) await this.#backlog.setAside(`an edit by hand changed ${overruledNames} too`);
    const isJournalled = await this.#backlog.replaceBatches(changes.length > 0 ? [changes] : []);
    if (isJournalled || !this.#lock.isHeld()) return;
    // No new journal could be written, so save the whole file now. The old journal does not match the edited file, and
    // would not be replayed after a crash.
    await this.#saveWholeFile([], { mayOverwrite: true }).catch((error: unknown) => {
      if (!(error instanceof StaleDataError)) this.options.warn(this.#describeFailedCheckpoint(error));
    });
  }
}
