import { randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import { collectUploadIds, UPLOAD_ID_BYTES } from '../../core/upload-url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import type { UploadInfo } from '../../storage/uploads/upload-storage.js';
import type { Scope } from '../caller.js';
import { SandboxRegistry } from '../sandbox-registry.js';
import { UploadCleaner } from './upload-cleaner.js';

const MAX_FILES_PER_WRITE = 100;

interface NewUpload extends Pick<UploadInfo, 'contentType' | 'fileName'> {
  readonly content: Buffer;
}

export interface StoredUpload extends UploadInfo {
  /** Returns undefined if the file has been removed since it was found. */
  read(start: number, length: number): Promise<Buffer | undefined>;
}

/**
 * Stores uploaded files alongside their scope's data. No access rule applies to a file, so its random id is all that
 * protects it.
 */
@Injectable()
export class UploadService {
  constructor(
    private readonly registry: SandboxRegistry,
    private readonly cleaner: UploadCleaner,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async find(scope: Scope, id: string): Promise<StoredUpload | undefined> {
    const { uploads } = this.registry.getScope(scope).archives;
    const info = await uploads.find(id);
    return info && { ...info, read: (start, length) => uploads.read(id, start, length) };
  }

  /**
   * Runs `write`, which may call `saveFile` for each upload. `saveFile` returns the file's id once the file is durable,
   * so a saved item never refers to a missing file. The files are removed again if the write saves no reference to
   * them.
   */
  async runWrite<T>(scope: Scope, write: (saveFile: (file: NewUpload) => Promise<string>) => Promise<T>): Promise<T> {
    const ids = new Set<string>();
    const release = this.cleaner.protect(ids);
    try {
      return await write((file) => this.#saveFile(scope, file, ids)).finally(release);
    } catch (error) {
      if (ids.size > 0) await this.cleaner.clean();
      throw error;
    }
  }

  /**
   * Protects the files that `value` refers to from cleanup, for a value that exists only in memory, such as a running
   * job's operation. Returns a function that ends the protection.
   */
  protectReferencedFiles(value: Json): () => void {
    return this.cleaner.protect(collectUploadIds(value));
  }

  async #saveFile(
    scope: Scope,
    { content, contentType, fileName }: NewUpload,
    protectedIds: Set<string>,
  ): Promise<string> {
    const { UploadBytes, UploadTotalBytes } = this.settings.Limits;
    if (content.length > (UploadBytes ?? Infinity)) {
      throw new Problem('upload_too_large', `The file ${quote(fileName)} is larger than ${UploadBytes} bytes.`, {
        hint: 'The setting Limits.UploadBytes raises the limit.',
      });
    }
    if (protectedIds.size === MAX_FILES_PER_WRITE)
      throw new Problem('upload_too_large', `One request may hold at most ${MAX_FILES_PER_WRITE} files.`);
    const dataScope = this.registry.getScope(scope);
    const id = randomBytes(UPLOAD_ID_BYTES).toString('hex');
    const info = { id, bytes: content.length, createdAt: Date.now(), contentType, fileName };
    protectedIds.add(id);
    if (await this.cleaner.addIfRoom(dataScope, info, () => dataScope.archives.uploads.add(info, content))) return id;
    throw new Problem(
      'upload_too_large',
      `With ${quote(fileName)}, the uploads would take more than ${UploadTotalBytes} bytes.`,
      {
        hint: 'Delete items that have files, or raise the setting Limits.UploadTotalBytes.',
      },
    );
  }
}
