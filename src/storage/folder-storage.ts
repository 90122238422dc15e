import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { getErrorMessage, getSystemErrorCode } from '../core/errors.js';
import { toReadError } from './file/file-errors.js';
import { Lock } from './file/lock.js';
import { createFileSource } from './file/create-file-source.js';
import { isSamePathOnDisk } from './file/same-path.js';
import { StateFolder } from './file/state-folder.js';
import { hasNonJsonExtension } from './formats/formats.js';
import { MergedStorage } from './merged-storage.js';
import type { Source, SourceOptions } from './source.js';

/** A `.json`, `.jsonc` or `.json5` file that is not hidden. */
const DATA_FILE = /^[^.].*\.json[c5]?$/is;
const PROJECT_FILE = /^(?:package|package-lock|[jt]sconfig(?:\..*)?)\.json$/i;
/** Files that are not data: hidden files, Office lock files (`~$`), and the YAML files of pnpm and Docker Compose. */
const TOOL_FILE = /^(?:\.|~\$|pnpm-|(?:docker-)?compose\b)/i;
const MAX_FILES_PER_WARNING = 10;
const RESERVED_WINDOWS_NAME = /^(?:con|prn|aux|nul|com\d|lpt\d)$/i;
const MAX_FILE_NAME_LENGTH = 100;

interface OpenOptions {
  /**
   * Whether writes that exist only in memory must survive, as they must in a refresh but not in a load. If so, and the
   * storage does not save writes, a file that was renamed only in letter case is not opened again, because that would
   * lose those writes.
   */
  readonly keepsUnsavedWrites: boolean;
}

/**
 * Returns a file name, without extension, that is safe on every file system. The resource name need not be recoverable
 * from it, because the file's content has the exact name.
 */
function toFileStem(resource: string): string {
  const encoded = resource.replaceAll(/[^\w-]+/g, (run) => Buffer.from(run).toString('hex').replaceAll(/../g, '%$&'));
  return RESERVED_WINDOWS_NAME.test(encoded) ? `_${encoded}` : encoded.slice(0, MAX_FILE_NAME_LENGTH);
}

/** Serves the JSON files at the top level of a folder, including those that are added later. */
export class FolderStorage extends MergedStorage {
  readonly #lock: Lock;

  constructor(
    private readonly path: string,
    label: string,
    options: SourceOptions,
  ) {
    super(label, [], options);
    // `StateFolder` expects a data file's path. The placeholder name `folder` puts the lock in `.fake-server/folder/`.
    this.#lock = new Lock(new StateFolder(join(path, 'folder')), label);
  }

  override get files(): readonly string[] {
    return [...super.files, ...this.#listNewFiles().map((name) => join(this.path, name))];
  }

  override get newResourceLocation(): Source['newResourceLocation'] {
    return this.options.savesWrites ? 'saved' : 'in-memory';
  }

  override get stateFolder(): Source['stateFolder'] {
    return this.#lock.folderInfo;
  }

  override async load(): Promise<void> {
    // This throws if another process holds the lock. Other errors are ignored, so a read-only folder is still served.
    if (this.options.savesWrites) await this.#lock.acquireOrReturnError();
    await this.#addNewFiles({ keepsUnsavedWrites: false });
    await super.load();
    this.#warnAboutSkippedFiles();
  }

  override async isCurrent(): Promise<boolean> {
    return (await super.isCurrent()) && this.#listFilesToOpen({ keepsUnsavedWrites: true }).length === 0;
  }

  override async refresh(): Promise<boolean> {
    await this.#addNewFiles({ keepsUnsavedWrites: true });
    return super.refresh();
  }

  override async close(): Promise<void> {
    await super.close().finally(() => this.#lock.release());
  }

  protected override async chooseSourceFor(resource: string): Promise<Source> {
    const stem = toFileStem(resource);
    const takenPaths = new Set(super.files.map((file) => file.toLowerCase()));
    const isFree = (name: string): boolean => {
      const path = join(this.path, name);
      return this.#isDataFile(name) && !takenPaths.has(path.toLowerCase()) && !existsSync(path);
    };
    let name = `${stem}.json`;
    for (let attempt = 2; !isFree(name); attempt++) name = `${stem}-${attempt}.json`;
    const source = this.#addFileSource(name);
    await source.load();
    return source;
  }

  #addFileSource(name: string): Source {
    const source = createFileSource(join(this.path, name), join(this.label, name), this.options);
    this.sources.push(source);
    return source;
  }

  async #addNewFiles(options: OpenOptions): Promise<void> {
    for (const name of this.#listFilesToOpen(options)) {
      const oldSource = this.#findSourceWithOtherCase(name);
      if (oldSource) {
        this.sources = this.sources.filter((source) => source !== oldSource);
        // Close the old source to free its lock. The new source replays any unsaved writes from the journal.
        await oldSource.close().catch((error: unknown) => this.options.warn(getErrorMessage(error)));
      }
      this.#addFileSource(name);
    }
  }

  #listFilesToOpen({ keepsUnsavedWrites }: OpenOptions): string[] {
    const names = this.#listNewFiles();
    return keepsUnsavedWrites && !this.options.savesWrites
      ? names.filter((name) => !this.#findSourceWithOtherCase(name))
      : names;
  }

  /**
   * Finds the source that has this file open under a name in another case. On a case-insensitive file system, the
   * source of `Users.json` still works after a rename to `users.json`.
   */
  #findSourceWithOtherCase(name: string): Source | undefined {
    const isRenamed = (file: string): boolean =>
      isSamePathOnDisk(file, join(this.path, name)) && !readdirSync(this.path).includes(basename(file));
    return this.sources.find(({ files }) => files.some(isRenamed));
  }

  #warnAboutSkippedFiles(): void {
    const isSkippedData = (name: string): boolean =>
      hasNonJsonExtension(name) && !TOOL_FILE.test(name) && !this.options.isNonDataFile(join(this.path, name));
    const names = existsSync(this.path) ? readdirSync(this.path).filter(isSkippedData).toSorted() : [];
    if (names.length === 0) return;
    const unnamedCount = names.length - MAX_FILES_PER_WARNING;
    const list =
      names.slice(0, MAX_FILES_PER_WARNING).join(', ') + (unnamedCount > 0 ? ` and ${unnamedCount} more` : '');
    this.options.warn(
      `A folder serves only its JSON files, so ${this.label} skips ${list}. Name a file as a source to serve it.`,
    );
  }

  #isDataFile(name: string): boolean {
    return DATA_FILE.test(name) && !PROJECT_FILE.test(name) && !this.options.isNonDataFile(join(this.path, name));
  }

  #listNewFiles(): string[] {
    const openFiles = new Set(super.files);
    const isNew = (name: string): boolean => !openFiles.has(join(this.path, name)) && this.#isDataFile(name);
    const isFile = (name: string): boolean =>
      statSync(join(this.path, name), { throwIfNoEntry: false })?.isFile() ?? false;
    try {
      return readdirSync(this.path).filter(isNew).filter(isFile).toSorted();
    } catch (error) {
      if (getSystemErrorCode(error) === 'ENOENT') return [];
      throw toReadError(this.label, error);
    }
  }
}
