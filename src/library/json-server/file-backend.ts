import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { warn } from '../../bootstrap/warn.js';
import { getErrorMessage } from '../../core/errors.js';
import { copyData } from '../../core/store/change.js';
import type { RewriteOperation } from '../../core/store/operation.js';
import { mergeRewrite } from '../../core/store/plan/merge-rewrite.js';
import { SERVER_CALLER } from '../../data/caller.js';
import type { DataOptions } from '../../data/open-data.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { createDb, hasCustomWrite } from '../../modules/user-middleware/db.js';
import { type DataSnapshot, LowdbState } from '../../modules/user-middleware/lowdb-state.js';
import { type DataUpdater, readDataSync, saveDataAtExit, trySaveDataSync } from '../../storage/file/sync-access.js';
import { Backend, type BackendOptions } from './backend.js';

/** This long after a use of `db`, the backend is removed from `backendsWithChanges` unless it has unsaved changes. */
const RELEASE_CHECK_MS = 500;

/** Routers with the same file and options share a backend. It is held weakly, since tests create many routers. */
const backendsByKey = new Map<string, WeakRef<FileBackend>>();
/**
 * Strong references to the backends that may have unsaved changes. Without them, the backend of an unused router could
 * be garbage-collected before its changes are saved at exit.
 */
const backendsWithChanges = new Set<FileBackend>();
const routerDataFiles = new Set<string>();

/** Lists the data files of all routers in this process, so that none is served as a static file. */
export function listRouterDataFiles(): string[] {
  return [...routerDataFiles];
}

/** Serves a JSON file. Requests write through the store, and `db` writes to the file synchronously, as lowdb does. */
export class FileBackend extends Backend {
  readonly db: Db;
  protected readonly lowdbState: LowdbState;
  readonly #path: string;
  /**
   * Set while the store may be behind the file. During that time, `db` reads `snapshot`, which caches the file's data
   * and is loaded on demand.
   */
  #fileFallback: { snapshot?: DataSnapshot | undefined } | undefined;
  #isReleaseCheckScheduled = false;

  static open(givenPath: string, options: BackendOptions): FileBackend {
    if (backendsByKey.size === 0) process.once('exit', FileBackend.#saveAllAtExit);
    const key = JSON.stringify([resolve(givenPath), options]);
    const existing = backendsByKey.get(key)?.deref();
    // If the user has replaced `db.write` on an earlier router, this router gets a new backend with the default
    // `write`.
    const backend = existing && !hasCustomWrite(existing.db) ? existing : new FileBackend(givenPath, options);
    // Even a reused backend reads the file again, since a test may have replaced the file.
    backend.#readFile();
    backendsByKey.set(key, new WeakRef(backend));
    routerDataFiles.add(backend.#path);
    return backend;
  }

  static #saveAllAtExit(this: void): void {
    for (const backendRef of backendsByKey.values()) {
      const backend = backendRef.deref();
      if (backend) backend.#saveAtExit();
    }
  }

  private constructor(
    /** The path as the user wrote it, for messages. */
    private readonly givenPath: string,
    options: BackendOptions,
  ) {
    super(options);
    this.#path = resolve(givenPath);
    this.lowdbState = new LowdbState({
      snapshot: () => this.#getSnapshot(),
      trySaveSync: (operation) => this.#trySaveSync(operation),
      save: (operation) => this.saveThroughStore(operation),
      onAccess: () => this.#keepInMemoryUntilSaved(),
      maxDepth: this.sourceOptions.maxDepth,
      warn,
    });
    this.db = this.installIdMixins(
      createDb(this.lowdbState, { idField: 'id', reloadFile: () => this.#readFile(), warn }),
    );
  }

  protected getDataOptions(): DataOptions {
    return { locations: [this.#path], sharesFiles: true };
  }

  /** The file may have been written while the application was starting, so the store may already be out of date. */
  protected override onStart(): void {
    this.#useFileUntilStoreCatchesUp(this.#fileFallback?.snapshot);
  }

  protected override onStoreChange(resource: string): void {
    // A request has changed the file, or the store has caught up with it. Either way, drop the cached file content.
    if (this.#fileFallback) this.#fileFallback.snapshot = undefined;
    super.onStoreChange(resource);
  }

  /** Drops warnings if the file is gone. A router is never closed, so it can outlive a test's temporary file. */
  protected override warn(message: string): void {
    if (existsSync(this.#path)) warn(message);
  }

  #getSnapshot(): DataSnapshot {
    const storeSnapshot = this.dataService?.getReaderWithoutAccessRules();
    if (storeSnapshot && !this.#fileFallback) return storeSnapshot;
    try {
      return ((this.#fileFallback ??= {}).snapshot ??= this.#loadSnapshot());
    } catch (error) {
      // The file has become unreadable since the store loaded it. The store reports that, and has the last good data.
      if (storeSnapshot) return storeSnapshot;
      throw error;
    }
  }

  #loadSnapshot(): DataSnapshot {
    return this.toDataSnapshot(readDataSync(this.#path, this.givenPath, this.sourceOptions));
  }

  #readFile(): void {
    this.#useFileUntilStoreCatchesUp(this.#loadSnapshot());
  }

  /**
   * Makes `db` use the file's data until the store has read the file again. `snapshot` is that data. If it is omitted,
   * the file is read when `db` is next used.
   */
  #useFileUntilStoreCatchesUp(snapshot?: DataSnapshot): void {
    const fileFallback = (this.#fileFallback = { snapshot });
    // The result is not needed. A read first makes the store reload the file if it has changed.
    void this.dataService?.read(SERVER_CALLER).then(() => {
      if (this.#fileFallback === fileFallback) this.#fileFallback = undefined;
    });
  }

  #trySaveSync(operation: RewriteOperation): boolean {
    const isSaved = trySaveDataSync(
      this.#path,
      this.givenPath,
      { ...this.sourceOptions, warn },
      this.#buildMergingUpdater([operation]),
    );
    if (isSaved) this.#useFileUntilStoreCatchesUp();
    return isSaved;
  }

  /**
   * Returns a function that applies the operations to the file's current data. It merges instead of overwriting,
   * because another process may have written since the user's code read the data.
   */
  #buildMergingUpdater(operations: readonly RewriteOperation[]): DataUpdater {
    return (storedData) => {
      const data = copyData(storedData);
      for (const { base, written } of operations) {
        for (const name of new Set([...base.keys(), ...written.keys()])) {
          const merged = mergeRewrite(name, [base.get(name), data.get(name), written.get(name)], this.conventions);
          if (merged === undefined) data.delete(name);
          else data.set(name, merged);
        }
      }
      return data;
    };
  }

  #keepInMemoryUntilSaved(): void {
    backendsWithChanges.add(this);
    if (this.#isReleaseCheckScheduled) return;
    this.#isReleaseCheckScheduled = true;
    setTimeout(() => {
      this.#isReleaseCheckScheduled = false;
      if (hasCustomWrite(this.db) || !this.lowdbState.hasUnsavedChanges()) backendsWithChanges.delete(this);
    }, RELEASE_CHECK_MS).unref();
  }

  #saveAtExit(): void {
    try {
      // If the user has replaced `db.write`, only their function saves changes to `db`, so none are added here.
      const operations = hasCustomWrite(this.db) ? [] : this.lowdbState.drainUnsavedOperations();
      const updater = operations.length > 0 ? this.#buildMergingUpdater(operations) : undefined;
      saveDataAtExit(this.#path, this.givenPath, { ...this.sourceOptions, warn }, updater);
    } catch (error) {
      warn(`The last changes to ${this.#path} could not be saved: ${getErrorMessage(error)}`);
    }
  }
}
