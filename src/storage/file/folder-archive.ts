import { mkdir, readdir, readFile, rmdir, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';
import {
  type Archive,
  type ArchiveKind,
  COPY_ID,
  type CopyContent,
  type CopyInfo,
  type CopyInfoFactory,
  type SerializedCopy,
} from '../archive/archive.js';
import { serializeCopy } from '../archive/copy-format.js';
import type { Chunks } from './chunks.js';
import { tryRemoveFile, ignoreMissing, removeWithRetry, syncFolder, withFile, writeChunks } from './durable-fs.js';
import { toReadError, toSaveError } from './file-errors.js';
import type { StateFolder } from './state-folder.js';

const DATA_SUFFIX = '.json';
const CREDENTIALS_SUFFIX = '.credentials.json';
/** The info file holds a copy's metadata. `v1` is its format version. */
const INFO_SUFFIX = '.info.v1.json';
/** Only the owner may read a copy, because it holds password hashes. */
const OWNER_ONLY_FOLDER = 0o700;
const OWNER_ONLY_FILE = 0o600;
/** The files of an incomplete copy are removed at this age. Until then, another process may still be writing them. */
const ABANDONED_AFTER_MS = 10 * 60_000;

function createPrivateFile(path: string, chunks: Chunks): Promise<void> {
  return withFile(path, 'wx', async (handle) => {
    // Some file systems have no modes.
    await handle.chmod(OWNER_ONLY_FILE).catch(() => undefined);
    await writeChunks(handle, chunks);
    await handle.sync();
  });
}

/**
 * Stores copies as files in a subfolder of the `StateFolder`. The info file is written last, so only complete copies
 * are listed. No file is renamed or changed, so other processes can read and add copies without a lock.
 */
export class FolderArchive<Info extends CopyInfo> implements Archive<Info> {
  readonly #path: string;
  #infoCache = new Map<string, Info>();

  constructor(
    private readonly folder: StateFolder,
    kind: ArchiveKind,
  ) {
    this.#path = folder.getPath(kind);
  }

  async list(): Promise<Info[]> {
    try {
      return [...(await this.#scan()).infoById.values()];
    } catch (error) {
      throw toReadError(this.#path, error);
    }
  }

  async read(id: string): Promise<SerializedCopy | undefined> {
    try {
      // Read the credentials first. `remove` deletes the data first, so a concurrent removal cannot make this return
      // data without its credentials.
      const credentials = await readFile(this.#getPath(id, CREDENTIALS_SUFFIX)).catch(ignoreMissing);
      const data = await readFile(this.#getPath(id, DATA_SUFFIX)).catch(ignoreMissing);
      return data && { data: [data], credentials: credentials && [credentials] };
    } catch (error) {
      throw toReadError(this.describeLocation(id), error);
    }
  }

  async add(id: string, content: CopyContent, createInfo: CopyInfoFactory<Info>): Promise<Info> {
    const { data, credentials } = await serializeCopy(content);
    try {
      await this.#removeAbandoned();
      await this.#createFolder();
      const writing = createPrivateFile(this.#getPath(id, DATA_SUFFIX), data);
      const [info] = await Promise.all([createInfo(), writing]);
      if (credentials) await createPrivateFile(this.#getPath(id, CREDENTIALS_SUFFIX), credentials);
      await createPrivateFile(this.#getPath(id, INFO_SUFFIX), [Buffer.from(`${JSON.stringify(info)}\n`)]);
      await syncFolder(this.#path);
      return info;
    } catch (error) {
      await this.remove(id).catch(() => undefined);
      throw toSaveError(this.describeLocation(id), error);
    }
  }

  async remove(id: string): Promise<void> {
    try {
      for (const suffix of [DATA_SUFFIX, CREDENTIALS_SUFFIX, INFO_SUFFIX])
        await removeWithRetry(this.#getPath(id, suffix));
      await syncFolder(this.#path).catch(ignoreMissing);
    } catch (error) {
      throw toSaveError(this.describeLocation(id), error);
    }
    // `rmdir` fails unless this was the last copy. Removing the empty folder lets the server remove the `StateFolder`
    // when it stops.
    await rmdir(this.#path).catch(() => undefined);
  }

  describeLocation(id: string): string {
    const path = this.#getPath(id, DATA_SUFFIX);
    const relativePath = relative('', path);
    return relativePath.startsWith('..') ? path : relativePath;
  }

  #getPath(id: string, suffix: string): string {
    return join(this.#path, id + suffix);
  }

  async #createFolder(): Promise<void> {
    this.folder.create();
    const isNew = await mkdir(this.#path, { recursive: true, mode: OWNER_ONLY_FOLDER });
    if (isNew) await this.folder.sync();
  }

  async #scan(): Promise<{ infoById: Map<string, Info>; incompleteFiles: string[] }> {
    const names = new Set(await readdir(this.#path).catch(ignoreMissing));
    const infoById = new Map<string, Info>();
    for (const name of names) {
      const id = COPY_ID.exec(name)?.[0];
      if (id === undefined || name !== id + INFO_SUFFIX || !names.has(id + DATA_SUFFIX)) continue;
      const info = this.#infoCache.get(id) ?? (await this.#readInfo(id));
      if (info) infoById.set(id, info);
    }
    this.#infoCache = infoById;
    const isIncomplete = (name: string): boolean => {
      const id = COPY_ID.exec(name)?.[0];
      return (
        id !== undefined &&
        !infoById.has(id) &&
        [DATA_SUFFIX, CREDENTIALS_SUFFIX, INFO_SUFFIX].includes(name.slice(id.length))
      );
    };
    return { infoById, incompleteFiles: [...names].filter(isIncomplete) };
  }

  /** Returns undefined if the info file is still being written, or was truncated by a crash. */
  async #readInfo(id: string): Promise<Info | undefined> {
    const text = await readFile(this.#getPath(id, INFO_SUFFIX), 'utf8').catch(ignoreMissing);
    try {
      return { ...(JSON.parse(text ?? '') as Info), id };
    } catch {
      return undefined;
    }
  }

  async #removeAbandoned(): Promise<void> {
    for (const name of (await this.#scan()).incompleteFiles) {
      const path = join(this.#path, name);
      const stats = await stat(path).catch(ignoreMissing);
      if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await tryRemoveFile(path);
    }
  }
}
