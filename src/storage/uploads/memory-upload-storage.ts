import type { UploadEntry, UploadInfo, UploadStorage } from './upload-storage.js';

/** Keeps files in memory. It also serves the files of the `base` storage, but never changes that storage. */
export class MemoryUploadStorage implements UploadStorage {
  readonly isShared = false;
  readonly #files = new Map<string, { readonly info: UploadInfo; readonly content: Buffer }>();

  constructor(private readonly base?: UploadStorage) {}

  async list(): Promise<UploadEntry[]> {
    return Array.from(this.#files.values(), ({ info }) => info);
  }

  async find(id: string): Promise<UploadInfo | undefined> {
    return this.#files.get(id)?.info ?? this.base?.find(id);
  }

  async read(id: string, start: number, length: number): Promise<Buffer | undefined> {
    return this.#files.get(id)?.content.subarray(start, start + length) ?? this.base?.read(id, start, length);
  }

  async add(info: UploadInfo, content: Buffer): Promise<void> {
    this.#files.set(info.id, { info, content });
  }

  async remove(id: string): Promise<void> {
    this.#files.delete(id);
  }
}
