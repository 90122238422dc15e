import { isArray, type Json } from '../core/json/value.js';
import { applyChanges, type Change, type Data } from '../core/store/change.js';
import type { Storage } from '../core/store/storage.js';

/** The maximum length of the queue. A longer queue would use more memory than clones of the changed collections. */
const MAX_PENDING_CHANGES = 5000;

/**
 * An in-memory storage that begins with the starting data of `origin`, and never changes `origin`. Changes are queued,
 * and a changed collection is cloned only when `data` is read or the queue is full.
 */
export class CopyOnWriteStorage implements Storage {
  #data = new Map<string, Json>();
  #pendingChanges: Change[] = [];
  readonly #clonedResources = new Set<string>();

  constructor(private readonly origin: Pick<Storage, 'startingData'>) {}

  get data(): Data {
    return this.#applyPending();
  }

  startingData(): Promise<Data> {
    return this.origin.startingData();
  }

  async load(): Promise<void> {
    this.#data = new Map(await this.startingData());
    this.#pendingChanges = [];
    this.#clonedResources.clear();
  }

  async isCurrent(): Promise<boolean> {
    return true;
  }

  async refresh(): Promise<boolean> {
    return false;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    for (const change of changes) {
      // A drop makes the resource's earlier changes obsolete, so they are removed to free their memory.
      if (change.type === 'drop')
        this.#pendingChanges = this.#pendingChanges.filter(({ resource }) => resource !== change.resource);
      this.#pendingChanges.push(change);
    }
    if (this.#pendingChanges.length > MAX_PENDING_CHANGES) this.#applyPending();
  }

  async close(): Promise<void> {}

  #applyPending(): Data {
    for (const change of this.#pendingChanges.splice(0)) {
      const { resource } = change;
      const value = this.#data.get(resource);
      if (isArray(value) && !this.#clonedResources.has(resource)) this.#data.set(resource, [...value]);
      this.#clonedResources.add(resource);
      applyChanges(this.#data, [change]);
    }
    return this.#data;
  }
}
