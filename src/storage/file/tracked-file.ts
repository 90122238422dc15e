import { closeSync, lstatSync, openSync, readlinkSync, readSync, realpathSync, type Stats, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getSystemErrorCode, Problem } from '../../core/errors.js';
import { retryWhileInUse } from '../../core/file-retry.js';
import { getRealTime } from '../../core/real-time.js';
import { fileTooLargeError, parseSource } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import { toReadError } from './file-errors.js';
import { FileVersion } from './file-version.js';

/** Up to this size, it is cheap to rewrite a whole file or to compare all its bytes. */
export const SMALL_FILE_BYTES = 1024 * 1024;

/** The wait before a failed read is repeated. An editor that saves in place leaves the file incomplete for a moment. */
const REREAD_DELAY_MS = 40;
/** On a busy machine, an editor can stall this long between emptying the file and filling it. */
const MAX_EDITOR_SAVE_MS = 400;

export function isSameUnmodifiedFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.mtimeMs === b?.mtimeMs;
}

/** This buffer is reused, because a new one for each comparison would keep the garbage collector busy. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

export function fileContentEquals(path: string, bytes: Buffer): boolean {
  const descriptor = openSync(path, 'r');
  try {
    for (let offset = 0; ;) {
      const count = readSync(descriptor, readBuffer);
      if (count === 0) return offset === bytes.length;
      if (!readBuffer.subarray(0, count).equals(bytes.subarray(offset, offset + count))) return false;
      offset += count;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** File times are coarse, so a second edit within the same clock tick may leave them unchanged. */
function wasModifiedInCurrentTick({ mtimeMs }: Stats): boolean {
  // A time in whole seconds suggests a file system such as FAT, whose times have a resolution of 2 seconds.
  const tickMs = mtimeMs % 1000 === 0 ? 2000 : 20;
  return Math.abs(getRealTime() - mtimeMs) < tickMs;
}

/**
 * Resolves symbolic links. The native `realpath` is preferred because it returns the name in the letter case that it
 * has on disk, which a save must not change.
 */
function resolveExisting(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    // Some virtual drives of Windows do not support the native `realpath`.
    return realpathSync(path);
  }
}

function resolveRealPath(path: string): string {
  try {
    return resolveExisting(path);
  } catch {
    const isDanglingLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    return isDanglingLink ? resolve(dirname(path), readlinkSync(path)) : path;
  }
}

/** Remembers what a data file held when it was last read or written, and detects external edits. */
export class TrackedFile {
  version = FileVersion.EMPTY;
  #stats: Stats | undefined;
  #mustCompareContent = false;
  /** The error of the last read. It is thrown again until the file changes. */
  #readError: Problem | undefined;

  constructor(
    readonly path: string,
    readonly label: string,
    private readonly options: SourceOptions,
  ) {}

  /** The stats from the last read or write. Undefined if `stat` found no file or failed, or after `revertTo`. */
  get stats(): Stats | undefined {
    return this.#stats;
  }

  /**
   * Whether unchanged `stats` do not prove that the file is unchanged. That is so if a small file was modified so
   * recently that another edit would get the same timestamp, and after a system error during a read.
   */
  get mustCompareContent(): boolean {
    return this.#mustCompareContent;
  }

  /** The path with symbolic links resolved. The file need not exist yet. */
  get realPath(): string {
    try {
      return resolveRealPath(this.path);
    } catch (error) {
      throw toReadError(this.label, error);
    }
  }

  /** Whether the file still holds `version`. This usually costs only a `stat`. */
  isUnchanged(): boolean {
    try {
      if (this.#readError || !this.#hasSameStats()) return false;
      if (!this.#stats || !this.#mustCompareContent) return true;
      const isStillInSameTick = wasModifiedInCurrentTick(this.#stats);
      if (!fileContentEquals(this.path, this.version.bytes)) return false;
      this.#mustCompareContent = isStillInSameTick;
      return true;
    } catch {
      return false;
    }
  }

  /**
   * Reads the file if it changed, and returns whether `version` changed. A file that had data and is now empty or
   * missing is an error. A failed read is retried for a moment, because an editor may still be saving the file.
   */
  async readIfChanged(): Promise<boolean> {
    if (this.isUnchanged()) return false;
    if (this.#readError && !this.#mustCompareContent && this.#hasSameStats()) throw this.#readError;
    const giveUpAt = getRealTime() + MAX_EDITOR_SAVE_MS;
    for (;;) {
      try {
        return await this.#read({ acceptsBlank: false });
      } catch (error) {
        const wasJustChanged = !this.#stats || getRealTime() - this.#stats.ctimeMs < MAX_EDITOR_SAVE_MS;
        if (getRealTime() > giveUpAt || (!wasJustChanged && this.#hasSameStats())) throw error;
        await sleep(REREAD_DELAY_MS);
      }
    }
  }

  /**
   * Reads the file even if its stats are unchanged, and accepts an empty or missing file. Returns whether `version`
   * changed.
   */
  read(): Promise<boolean> {
    return this.#read({ acceptsBlank: true });
  }

  /** Records a save by this process. `writtenStats` are the file's stats from right after the write. */
  recordSave(version: FileVersion, writtenStats: Stats): void {
    const currentStats = this.#stat();
    this.version = version;
    this.#setStats(isSameUnmodifiedFile(currentStats, writtenStats) ? currentStats : writtenStats);
  }

  /**
   * Updates the stats after a failed attempt to replace the file. That attempt made a hard link to the file, which
   * changes its `ctime` but is not an edit.
   */
  recordFailedRename(): void {
    const currentStats = this.#stat();
    if (isSameUnmodifiedFile(currentStats, this.#stats)) this.#stats = currentStats;
  }

  /** Records that a save by this process was undone. The next check reads the file again. */
  revertTo(version: FileVersion): void {
    this.version = version;
    this.#setStats(undefined);
  }

  #stat(): Stats | undefined {
    try {
      return statSync(this.path, { throwIfNoEntry: false });
    } catch {
      return undefined;
    }
  }

  #hasSameStats(): boolean {
    const currentStats = this.#stat();
    return (
      isSameUnmodifiedFile(currentStats, this.#stats) &&
      currentStats?.ctimeMs === this.#stats?.ctimeMs &&
      currentStats?.mode === this.#stats?.mode
    );
  }

  #setStats(stats: Stats | undefined): void {
    this.#stats = stats;
    this.#mustCompareContent = stats !== undefined && stats.size <= SMALL_FILE_BYTES && wasModifiedInCurrentTick(stats);
  }

  async #read({ acceptsBlank }: { acceptsBlank: boolean }): Promise<boolean> {
    // This placeholder error makes `isUnchanged` false during the read, while the stats are newer than `version`.
    this.#readError ??= new Problem('source_unreadable', `${this.label} is being read.`);
    this.#setStats(this.#stat());
    try {
      const version = await this.#readVersion();
      if (version.isBlank && !this.version.isBlank && !acceptsBlank) {
        throw new Problem('source_unreadable', `${this.label} is ${this.#stats ? 'empty' : 'gone'}.`, {
          hint: 'Restore it, or reload the source to start with no data.',
        });
      }
      const hasChanged = version !== this.version;
      this.version = version;
      this.#readError = undefined;
      return hasChanged;
    } catch (error) {
      // A system error, unlike invalid content, may go away without a change to the file. The flag makes
      // `readIfChanged` read again even if the stats are the same.
      if (!(error instanceof Problem)) this.#mustCompareContent = true;
      this.#readError = toReadError(this.label, error);
      throw this.#readError;
    }
  }

  async #readVersion(): Promise<FileVersion> {
    if ((this.#stats?.size ?? 0) > this.options.maxFileBytes) throw fileTooLargeError(this.label, this.options, 'is');
    const bytes = await retryWhileInUse(() => readFile(this.path)).catch((error: unknown) => {
      if (getSystemErrorCode(error) === 'ENOENT') return FileVersion.EMPTY.bytes;
      throw error;
    });
    if (bytes.equals(this.version.bytes)) return this.version;
    return new FileVersion(bytes, parseSource(bytes, this.label, this.options));
  }
}
