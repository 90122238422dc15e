import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { SerialQueue } from '../../core/serial-queue.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import type { UploadEntry } from '../../storage/uploads/upload-storage.js';
import type { OpenDataScope } from '../data-scope.js';
import { SandboxRegistry } from '../sandbox-registry.js';
import { findUnreferencedUploads } from './unreferenced-uploads.js';

const MIN_DELAY_MS = 2000;
/** A cleanup reads all the data, so the delay before the next cleanup is this multiple of the last one's duration. */
const DELAY_FACTOR = 50;
/**
 * If several processes share the upload storage, a file younger than this is kept, because another process may not yet
 * have saved the write that refers to it.
 */
const OTHER_PROCESS_GRACE_MS = 10 * 60_000;
/** Each file counts as at least this large, so that the limit on the total size also limits the number of files. */
const MIN_COUNTED_BYTES = 16 * 1024;

/**
 * Removes the uploaded files that nothing refers to, at startup and shortly after a write. It also enforces the limit
 * on their total size.
 */
@Injectable()
export class UploadCleaner implements OnModuleInit, OnModuleDestroy {
  readonly #queue = new SerialQueue();
  /** The files of each scope that has any, by id. */
  readonly #filesByScope = new Map<OpenDataScope, Map<string, UploadEntry>>();
  readonly #watchedScopes = new WeakSet<OpenDataScope>();
  /** One set of file ids for each write in progress. These files must not be removed. */
  readonly #protectedIdSets = new Set<ReadonlySet<string>>();
  /** The ids whose protection ended during the running cleanup, which may have missed the new references to them. */
  #recentlyProtectedIds = new Set<string>();
  /** The files that this process stored or has seen referenced. `OTHER_PROCESS_GRACE_MS` does not apply to them. */
  readonly #idsWithoutGracePeriod = new Set<string>();
  #delayMs = MIN_DELAY_MS;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    private readonly registry: SandboxRegistry,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  onModuleInit(): void {
    void this.clean();
  }

  onModuleDestroy(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    return this.#queue.run(async () => {});
  }

  /** Protects these files from removal until the returned function is called. Ids added to the set later count too. */
  protect(ids: ReadonlySet<string>): () => void {
    this.#protectedIdSets.add(ids);
    return () => {
      this.#protectedIdSets.delete(ids);
      for (const id of ids) this.#recentlyProtectedIds.add(id);
      if (ids.size > 0) this.#scheduleCleanup();
    };
  }

  /**
   * Runs `add` if the file is within `Limits.UploadTotalBytes`, after a cleanup if needed. Returns whether `add` ran.
   */
  addIfRoom(dataScope: OpenDataScope, file: UploadEntry, add: () => Promise<void>): Promise<boolean> {
    return this.#queue.run(async () => {
      if (!this.#hasRoomFor(file)) await this.#removeUnreferenced();
      if (!this.#hasRoomFor(file)) return false;
      this.#setFiles(
        dataScope,
        (this.#filesByScope.get(dataScope) ?? new Map<string, UploadEntry>()).set(file.id, file),
      );
      this.#idsWithoutGracePeriod.add(file.id);
      await add();
      return true;
    });
  }

  clean(): Promise<void> {
    return this.#queue.runCoalesced(this.#removeUnreferenced);
  }

  #hasRoomFor(file: UploadEntry): boolean {
    let total = Math.max(file.bytes, MIN_COUNTED_BYTES);
    for (const files of this.#filesByScope.values())
      for (const { bytes } of files.values()) total += Math.max(bytes, MIN_COUNTED_BYTES);
    return total <= this.settings.Limits.UploadTotalBytes;
  }

  #setFiles(dataScope: OpenDataScope, files: Map<string, UploadEntry>): void {
    if (files.size === 0 || dataScope.ended.aborted) return void this.#filesByScope.delete(dataScope);
    this.#filesByScope.set(dataScope, files);
    if (this.#watchedScopes.has(dataScope)) return;
    this.#watchedScopes.add(dataScope);
    dataScope.store.subscribe(() => this.#scheduleCleanup());
    dataScope.ended.addEventListener('abort', () => this.#filesByScope.delete(dataScope));
  }

  #scheduleCleanup(): void {
    if (this.#timer || this.#isStopped || this.#filesByScope.size === 0) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      void this.clean();
    }, this.#delayMs).unref();
  }

  readonly #removeUnreferenced = async (): Promise<void> => {
    const start = performance.now();
    this.#recentlyProtectedIds = new Set();
    for (const dataScope of new Set([this.registry.shared, ...this.#filesByScope.keys()])) {
      // If the source is broken or unreachable, nothing is removed. The error is ignored, since requests report it.
      if (!this.#isStopped) await this.#cleanScope(dataScope).catch(() => undefined);
    }
    const isStored = (id: string): boolean => [...this.#filesByScope.values()].some((files) => files.has(id));
    for (const id of this.#idsWithoutGracePeriod) if (!isStored(id)) this.#idsWithoutGracePeriod.delete(id);
    this.#delayMs = Math.max(MIN_DELAY_MS, DELAY_FACTOR * (performance.now() - start));
  };

  async #cleanScope(dataScope: OpenDataScope): Promise<void> {
    const { uploads } = dataScope.archives;
    const files = new Map((await uploads.list()).map((file) => [file.id, file]));
    this.#setFiles(dataScope, files);
    // A file of the shared data may be referenced from any sandbox. A sandbox's file is visible only in that sandbox.
    const scopes = dataScope === this.registry.shared ? [dataScope, ...this.registry.sandboxes] : [dataScope];
    const unreferenced = await findUnreferencedUploads(files.keys(), scopes);
    for (const { id, createdAt } of files.values()) {
      if (!unreferenced.has(id)) this.#idsWithoutGracePeriod.add(id);
      const isProtected = this.#recentlyProtectedIds.has(id) || [...this.#protectedIdSets].some((ids) => ids.has(id));
      const mayBePending =
        uploads.isShared && !this.#idsWithoutGracePeriod.has(id) && Date.now() - createdAt < OTHER_PROCESS_GRACE_MS;
      if (!unreferenced.has(id) || isProtected || mayBePending) continue;
      await uploads.remove(id);
      files.delete(id);
    }
    this.#setFiles(dataScope, files);
  }
}
