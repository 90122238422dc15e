import { setMaxListeners } from 'node:events';
import { Collection } from '../core/store/collection.js';
import { LayeredCollection } from '../core/store/layered-collection.js';
import type { ReplacementHooks } from '../core/store/replacement.js';
import type { Storage } from '../core/store/storage.js';
import { Store, type StoreOptions } from '../core/store/store.js';
import type { Settings } from '../settings/settings.js';
import type { Source } from '../storage/source.js';
import { AccountRecords } from './credentials/account-records.js';
import type { Scope } from './caller.js';
import type { StoragesToCopy } from './copies/capture-copy.js';
import { type Archives, openMemoryArchives } from './copies/open-archives.js';
import { Snapshots } from './copies/snapshots.js';
import type { ServerState } from './server-state.js';

/** The shared data or one sandbox, as feature modules see it. They read and write its data through `DataService`. */
export interface DataScope extends Scope {
  readonly state: ServerState;
  /** Undefined unless `Accounts.Enabled` is set. */
  readonly accounts: AccountRecords | undefined;
  /** Aborted when the scope closes, which is when a sandbox is dropped or expires, or when the server stops. */
  readonly ended: AbortSignal;
  /** The number of times that all data of this scope has been reset. */
  readonly resetCount: number;
  /** Starts loading other replicas' writes in the background. Returns a function that stops the loading. */
  keepCurrent(): () => void;
}

/** Holds one value for each data scope. The value is created on first use, and garbage-collected with its scope. */
export class PerScope<T> {
  readonly #values = new WeakMap<DataScope, T>();

  constructor(private readonly create: (dataScope: DataScope) => T) {}

  get(dataScope: DataScope): T {
    let value = this.#values.get(dataScope);
    if (value === undefined) {
      value = this.create(dataScope);
      this.#values.set(dataScope, value);
    }
    return value;
  }

  set(dataScope: DataScope, value: T): void {
    this.#values.set(dataScope, value);
  }
}

/** The storages of one scope, which must already be loaded. */
interface ScopeStorages extends StoragesToCopy {
  readonly source: Storage & Pick<Source, 'assignToFile'>;
  readonly state: ServerState;
  /** Undefined for a sandbox, which keeps its snapshots in memory. */
  readonly archives?: Archives;
  /** Backs up the data before a write replaces it. Undefined if this scope makes no backups. */
  readonly replacementHooks?: ReplacementHooks | undefined;
}

export interface ScopeOptions {
  readonly settings: Settings;
  readonly storeOptions: StoreOptions;
}

/** The implementation of `DataScope`. It also exposes the store, snapshots and backups to the data layer. */
export class OpenDataScope implements DataScope {
  readonly state: ServerState;
  readonly accounts: AccountRecords | undefined;
  readonly store: Store;
  readonly snapshots: Snapshots;
  readonly archives: Archives;
  resetCount = 0;
  readonly #abortController = new AbortController();

  constructor(
    readonly storages: ScopeStorages,
    { settings, storeOptions }: ScopeOptions,
    /** The name of the sandbox. It is undefined for the shared data. */
    readonly sandbox?: string,
    /** For a sandbox, the scope of the shared data that it is layered over. */
    shared?: OpenDataScope,
  ) {
    const {
      source,
      credentials,
      state,
      archives = openMemoryArchives(shared?.archives.uploads),
      replacementHooks,
    } = storages;
    this.state = state;
    this.snapshots = new Snapshots(archives.snapshots, state, settings.Limits.Snapshots);
    this.archives = archives;
    this.accounts = settings.Accounts.Enabled
      ? new AccountRecords(source, credentials, state, settings, shared?.accounts)
      : undefined;
    this.store = new Store(
      this.accounts?.hashStorage ?? source,
      { ...storeOptions, replacementHooks },
      shared ? LayeredCollection : Collection,
    );
    setMaxListeners(0, this.ended);
  }

  get ended(): AbortSignal {
    return this.#abortController.signal;
  }

  keepCurrent(): () => void {
    return this.store.keepCurrent();
  }

  close(): Promise<void> {
    this.#abortController.abort();
    return this.store.close();
  }
}
