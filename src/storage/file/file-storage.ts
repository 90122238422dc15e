import { messageOf, Problem } from '../../core/errors.js';
import { Serial } from '../../core/serial.js';
import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import { rebase } from '../../core/store/rebase.js';
import { StaleDataError } from '../../core/store/storage.js';
import type { Source, SourceOptions } from '../source.js';
import { Backlog } from './backlog.js';
import { CatchUpTimer } from './catch-up-timer.js';
import { discard } from './durable.js';
import { unreadable, unsaved } from './failures.js';
import { FileSource } from './file-source.js';
import { FileWriter, type Staged } from './file-writer.js';
import { Journal } from './journal.js';
import { Lock } from './lock.js';
import { requireWriteBit } from './safeguards.js';
import { StateFolder } from './state-folder.js';
import { SMALL_FILE_BYTES, type TrackedFile } from './tracked-file.js';

const MOST_NAMES_IN_A_WARNING = 10;

/**
 * A JSON file that is read and written. A small file is replaced on each commit. A large one
 * gets a journal, and catches up in the background.
 */
export class FileStorage extends FileSource implements Source {
  #startingData: Data | undefined;
  /** An edit was taken in that the store has not heard of. */
  #hasNews = false;
  readonly #serial = new Serial();
  readonly #timer = new CatchUpTimer(
    () => this.#catchUp(),
    (error) => this.options.warn(this.#describeFailedCatchUp(error)),
  );
  readonly #lock: Lock;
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
    return this.#lock.place;
  }

  async startingData(): Promise<Data> {
    return this.#startingData ?? this.data;
  }

  async load(): Promise<void> {
    await this.#inTurn(async () => {
      const lockFailure = this.#startingData ? undefined : await this.#lock.acquireIfWritable();
      if (this.#lock.isHeld()) await this.#writer.mend();
      await this.#takeIn(() => this.file.read());
      if (!this.#startingData) applyChanges(this.data, (await this.#backlog.recover()).flat());
      if (lockFailure) this.options.warn(`Writes will fail. ${messageOf(unsaved(this.label, lockFailure))}`);
      this.#startingData ??= copyData(this.data);
      this.#hasNews = false;
    }).catch((error: unknown) => Promise.reject(error instanceof Problem ? error : unreadable(this.label, error)));
  }

  async isCurrent(): Promise<boolean> {
    return !this.#hasNews && this.file.isUnchanged();
  }

  async refresh(): Promise<boolean> {
    if (!this.#startingData) return this.load().then(() => true);
    if (await this.isCurrent()) return false;
    return this.#inTurn(async () => {
      await this.#takeIn(() => this.file.takeEdit());
      const hasNews = this.#hasNews;
      this.#hasNews = false;
      return hasNews;
    });
  }

  async commit(changes: readonly Change[]): Promise<void> {
    await this.#inTurn(async () => {
      if (!(await this.isCurrent())) throw new StaleDataError();
      await this.#requireWritable();
      this.#writer.requireRoomFor(changes);
      const growth = this.file.version.growthOf(changes);
      const isLarge = this.file.version.bytes.length > SMALL_FILE_BYTES;
      if (isLarge && this.#writer.canRename && this.#backlog.hasRoomFor(growth))
        await this.#backlog.append(changes, growth);
      else await this.#install(await this.#writer.stageWith(this.data, changes), this.#backlog.length);
      applyChanges(this.data, changes);
    }).catch((error: unknown) => Promise.reject(unsaved(this.label, error)));
  }

  async close(): Promise<void> {
    await this.#timer.stop();
    try {
      await this.#catchUp();
    } catch (error) {
      throw new Problem('save_failed', this.#describeFailedCatchUp(error), { cause: error });
    } finally {
      await this.#backlog.close();
      this.#lock.release();
    }
  }

  /** Whatever a task leaves in the backlog gets caught up with later. */
  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    return this.#serial.run(task).finally(() => {
      if (!this.#backlog.isEmpty) this.#timer.noteWrite();
    });
  }

  async #requireWritable(): Promise<void> {
    requireWriteBit(this.file.stats, this.label);
    if (this.#lock.isHeld()) return;
    // The state folder was deleted or taken over, and with it whatever was journalled there.
    await this.#backlog.close();
    await this.#lock.acquire();
    if (this.#backlog.isEmpty) await this.#backlog.setAside('another process made them');
  }

  /** Puts a version in place that holds the backlog's first `through` batches. */
  async #install(staged: Staged, through: number): Promise<void> {
    try {
      await this.#backlog.handOver(
        through,
        () => staged.version.hash(),
        () => this.#writer.install(staged),
      );
    } finally {
      const wasRenamed = this.file.version === staged.version && this.#writer.canRename;
      if (!wasRenamed) await discard(staged.path);
    }
  }

  #describeFailedCatchUp(error: unknown): string {
    return `${messageOf(unsaved(this.label, error))} The latest writes are kept in ${this.#backlog.path}.`;
  }

  /** Prints and writes the file while commits go on, and holds them up only to put it in place. */
  async #catchUp(): Promise<void> {
    for (let isDone = false; !isDone && !this.#backlog.isEmpty;) {
      const { base, data, through } = await this.#serial.run(async () => {
        await this.#takeIn(() => this.file.takeEdit());
        await this.#requireWritable();
        return { base: this.file.version, data: copyData(this.data), through: this.#backlog.length };
      });
      if (this.#backlog.isEmpty) return;
      const staged = await this.#writer.stage(await base.next(data, this.label));
      await staged.version.hash();
      try {
        await this.#serial.run(async () => {
          isDone = this.file.version === base && this.#backlog.length >= through && this.#lock.isHeld();
          if (!isDone) return discard(staged.path);
          await this.#install(staged, through);
          base.release();
        });
      } catch (error) {
        if (!(error instanceof StaleDataError)) throw error;
        isDone = false;
      }
    }
  }

  /** Reads the file, and if it changed, carries the writes that it lacks over to the new content. */
  async #takeIn(read: () => Promise<boolean>): Promise<void> {
    await this.#writer.mendOwnDamage();
    const base = this.file.version;
    if (!(await read())) return;
    const edited = this.file.version;
    const { changes, overruled } =
      this.#backlog.isEmpty || edited.isBlank
        ? { changes: [], overruled: this.#backlog.isEmpty ? [] : ['everything'] }
        : rebase([base.data, this.data, edited.data], this.options.conventions);
    this.data = copyData(edited.data);
    applyChanges(this.data, changes);
    this.#startingData &&= edited.data;
    this.#hasNews = true;
    const names = overruled.slice(0, MOST_NAMES_IN_A_WARNING).join(', ');
    if (names) await this.#backlog.setAside(`an edit by hand changed ${names} too`);
    await this.#backlog.resumeWith(changes.length > 0 ? [changes] : []);
  }
}
