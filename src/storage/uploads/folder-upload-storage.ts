import { mkdir, readdir, readFile, rmdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { createDurably, ignoreMissing, removeWithRetry, syncFolder, withFile } from '../file/durable-fs.js';
import { toReadError, toSaveError } from '../file/file-errors.js';
import type { StateFolder } from '../file/state-folder.js';
import type { UploadEntry, UploadInfo, UploadStorage } from './upload-storage.js';

/** A content file is named after its upload's id. */
const CONTENT_FILE = /^[\da-f]{32}$/;
/** The info file holds an upload's metadata. `v1` is its format version. */
const INFO_SUFFIX = '.info.v1.json';

/**
 * Stores each upload as a content file and an info file, in a subfolder of the `StateFolder`. The content file is
 * written first and removed last, so `list` also finds the uploads that a crash left incomplete.
 */
export class FolderUploadStorage implements UploadStorage {
  readonly #path: string;
  #entryCache = new Map<string, UploadEntry>();

  constructor(
    private readonly folder: StateFolder,
    /** Whether other processes may add files to the same folder. */
    readonly isShared: boolean,
  ) {
    this.#path = folder.getPath('uploads');
  }

  async list(): Promise<UploadEntry[]> {
    const entries = new Map<string, UploadEntry>();
    for (const id of (await this.#readIfExists(() => readdir(this.#path))) ?? []) {
      const entry = CONTENT_FILE.test(id) && (this.#entryCache.get(id) ?? (await this.#readEntry(id)));
      if (entry) entries.set(id, entry);
    }
    this.#entryCache = entries;
    return [...entries.values()];
  }

  find(id: string): Promise<UploadInfo | undefined> {
    return this.#readIfExists(
      async () => JSON.parse(await readFile(join(this.#path, id + INFO_SUFFIX), 'utf8')) as UploadInfo,
    );
  }

  read(id: string, start: number, length: number): Promise<Buffer | undefined> {
    return this.#readIfExists(() =>
      withFile(join(this.#path, id), 'r', async (handle) => {
        const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, start);
        if (bytesRead < length) throw new Error('an uploaded file is shorter than it was');
        return buffer;
      }),
    );
  }

  async add(info: UploadInfo, content: Buffer): Promise<void> {
    try {
      this.folder.create();
      const isNew = await mkdir(this.#path, { recursive: true });
      if (isNew) await this.folder.sync();
      await createDurably(join(this.#path, info.id), content, undefined);
      await createDurably(join(this.#path, info.id + INFO_SUFFIX), Buffer.from(`${JSON.stringify(info)}\n`), undefined);
      await syncFolder(this.#path);
    } catch (error) {
      throw toSaveError(this.#path, error);
    }
  }

  async remove(id: string): Promise<void> {
    for (const name of [id + INFO_SUFFIX, id]) await removeWithRetry(join(this.#path, name));
    // `rmdir` fails unless this was the last upload. Removing the empty folder lets the server remove `.fake-server`
    // when it stops.
    if (!this.isShared) await rmdir(this.#path).catch(() => undefined);
  }

  async #readEntry(id: string): Promise<UploadEntry | undefined> {
    const stats = await this.#readIfExists(() => stat(join(this.#path, id)));
    return stats && { id, bytes: stats.size, createdAt: stats.mtimeMs };
  }

  /** Returns undefined if the file or folder is missing. */
  #readIfExists<T>(read: () => Promise<T>): Promise<T | undefined> {
    return read()
      .catch(ignoreMissing)
      .catch((error: unknown) => Promise.reject(toReadError(this.#path, error)));
  }
}
