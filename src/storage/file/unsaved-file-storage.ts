import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import { rebase } from '../../core/store/rebase.js';
import type { Source } from '../source.js';
import { toReadError } from './file-errors.js';
import { FileSource } from './file-source.js';
import { applyJournal } from './journal-format.js';
import { Journal } from './journal.js';
import { StateFolder } from './state-folder.js';

/**
 * Serves a JSON file without ever saving to it. Writes stay in memory, and are merged with external edits of the file.
 */
export class UnsavedFileStorage extends FileSource implements Source {
  #dataOnDisk: Data = new Map();

  get stateFolder(): Source['stateFolder'] {
    return { path: new StateFolder(this.file.realPath).path, isLocked: false };
  }

  async startingData(): Promise<Data> {
    return this.#dataOnDisk;
  }

  async load(): Promise<void> {
    await this.file.read();
    this.#dataOnDisk = await this.#readWithJournal().catch((error: unknown) =>
      Promise.reject(toReadError(this.label, error)),
    );
    this.data = copyData(this.#dataOnDisk);
  }

  async isCurrent(): Promise<boolean> {
    return this.file.isUnchanged();
  }

  async refresh(): Promise<boolean> {
    if (!(await this.file.readIfChanged())) return false;
    // Ignore a journal that cannot be read, because the server that writes the file may be removing it just now.
    const editedData = await this.#readWithJournal().catch(() => this.file.version.data);
    const { changes } = rebase([this.#dataOnDisk, this.data, editedData], this.options.conventions);
    this.#dataOnDisk = editedData;
    this.data = copyData(editedData);
    applyChanges(this.data, changes);
    return true;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    applyChanges(this.data, changes);
  }

  async close(): Promise<void> {}

  /** Returns the file's data plus the writes in its journal, which another server, running or killed, may have made. */
  async #readWithJournal(): Promise<Data> {
    const { version, realPath } = this.file;
    const content = await new Journal(new StateFolder(realPath)).read();
    return (content && applyJournal(version, await version.computeHash(), content)) ?? version.data;
  }
}
