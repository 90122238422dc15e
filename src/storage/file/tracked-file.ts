import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Problem, systemCodeOf } from '../../core/errors.js';
import { retryWhileInUse } from '../../core/file-retry.js';
import { parseSource, tooLarge } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import { unreadable } from './failures.js';
import { FileVersion } from './file-version.js';
import { holdsBytes } from './holds-bytes.js';

/** Up to this size, a file is cheap enough to write, or to compare, whole. */
export const SMALL_FILE_BYTES = 1024 * 1024;

/** An editor that saves in place leaves the file empty or cut short for a moment. */
const SAVE_IN_PROGRESS_MS = 40;
/** On a busy machine, an editor can stall this long between emptying the file and filling it. */
const MAX_SAVE_MS = 400;

export function isSameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.mtimeMs === b?.mtimeMs;
}

/** File times tick coarsely, so an edit right after the last one may leave the same times. */
function isWithinATickOfNow({ mtimeMs }: Stats): boolean {
  const tickMs = mtimeMs % 1000 === 0 ? 2000 : 20;
  return Math.abs(Date.now() - mtimeMs) < tickMs;
}

/** The native function also gives the case that the name has on disk, which a save must not change. */
function resolveExisting(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    // Some virtual drives of Windows do not support it.
    return realpathSync(path);
  }
}

function realPathOf(path: string): string {
  try {
    return resolveExisting(path);
  } catch {
    const isDanglingLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    return isDanglingLink ? resolve(dirname(path), readlinkSync(path)) : path;
  }
}

/** A data file, and what it held when it was last read or written. */
export class TrackedFile {
  version = FileVersion.NOTHING;
  #stats: Stats | undefined;
  #statsMayHideAnEdit = false;
  /** Why the file cannot be used, for as long as it stays as it is. */
  #fault: Problem | undefined;

  constructor(
    readonly path: string,
    readonly label: string,
    private readonly options: SourceOptions,
  ) {}

  /** As of the last look. Undefined for a file that does not exist. */
  get stats(): Stats | undefined {
    return this.#stats;
  }

  /** Whether an edit could have left those stats as they are. */
  get statsMayHideAnEdit(): boolean {
    return this.#statsMayHideAnEdit;
  }

  /** Where the bytes are, or will be, behind any symbolic links. */
  get realPath(): string {
    try {
      return realPathOf(this.path);
    } catch (error) {
      throw unreadable(this.label, error);
    }
  }

  /** Whether the file still holds `version`, at the price of a `stat`. */
  isUnchanged(): boolean {
    try {
      if (this.#fault || !this.#hasSameStats()) return false;
      if (!this.#stats || !this.#statsMayHideAnEdit) return true;
      const mayStillHide = isWithinATickOfNow(this.#stats);
      if (!holdsBytes(this.path, this.version.bytes)) return false;
      this.#statsMayHideAnEdit = mayStillHide;
      return true;
    } catch {
      return false;
    }
  }

  /** Reads the file if it changed, and answers whether `version` did. */
  async takeEdit(): Promise<boolean> {
    if (this.isUnchanged()) return false;
    if (this.#fault && !this.#statsMayHideAnEdit && this.#hasSameStats()) throw this.#fault;
    const giveUpAt = Date.now() + MAX_SAVE_MS;
    for (;;) {
      try {
        return await this.#read(false);
      } catch (error) {
        const isFresh = !this.#stats || Date.now() - this.#stats.ctimeMs < MAX_SAVE_MS;
        if (Date.now() > giveUpAt || (!isFresh && this.#hasSameStats())) throw error;
        await sleep(SAVE_IN_PROGRESS_MS);
      }
    }
  }

  /** Reads the file whatever its times say, and accepts an empty or missing one. */
  read(): Promise<boolean> {
    return this.#read(true);
  }

  /** Notes our own save, given the stats of the file as we wrote it. */
  adopt(version: FileVersion, written: Stats): void {
    const now = this.#stat();
    this.version = version;
    this.#noteStats(isSameFile(now, written) ? now : written);
  }

  /** Notes a rename that was refused. Its second name for the file has changed the stats, but was no edit. */
  noteRefusedRename(): void {
    const now = this.#stat();
    if (isSameFile(now, this.#stats)) this.#stats = now;
  }

  /** Notes that our own save was taken back. The next look reads the file. */
  goBackTo(version: FileVersion): void {
    this.version = version;
    this.#noteStats(undefined);
  }

  #stat(): Stats | undefined {
    try {
      return statSync(this.path, { throwIfNoEntry: false });
    } catch {
      return undefined;
    }
  }

  #hasSameStats(): boolean {
    const now = this.#stat();
    return isSameFile(now, this.#stats) && now?.ctimeMs === this.#stats?.ctimeMs && now?.mode === this.#stats?.mode;
  }

  #noteStats(stats: Stats | undefined): void {
    this.#stats = stats;
    this.#statsMayHideAnEdit = stats !== undefined && stats.size <= SMALL_FILE_BYTES && isWithinATickOfNow(stats);
  }

  async #read(acceptsBlank: boolean): Promise<boolean> {
    // Until the read is over, the new stats must not pass for those of `version`.
    this.#fault ??= new Problem('source_unreadable', `${this.label} is being read.`);
    this.#noteStats(this.#stat());
    try {
      const version = await this.#readVersion();
      if (version.isBlank && !this.version.isBlank && !acceptsBlank) {
        throw new Problem('source_unreadable', `${this.label} is ${this.#stats ? 'empty' : 'gone'}.`, {
          hint: 'Restore it, or reload the source to start with no data.',
        });
      }
      const hasChanged = version !== this.version;
      this.version = version;
      this.#fault = undefined;
      return hasChanged;
    } catch (error) {
      // A system error, unlike bad content, may pass while the file stays as it is.
      if (!(error instanceof Problem)) this.#statsMayHideAnEdit = true;
      this.#fault = unreadable(this.label, error);
      throw this.#fault;
    }
  }

  async #readVersion(): Promise<FileVersion> {
    if ((this.#stats?.size ?? 0) > this.options.maxFileBytes) throw tooLarge(this.label, this.options, 'is');
    const bytes = await retryWhileInUse(() => readFile(this.path)).catch((error: unknown) => {
      if (systemCodeOf(error) === 'ENOENT') return FileVersion.NOTHING.bytes;
      throw error;
    });
    if (bytes.equals(this.version.bytes)) return this.version;
    return new FileVersion(bytes, parseSource(bytes, this.label, this.options));
  }
}
