import { isArray } from '../core/json/value.js';
import { type Change, buildReplacementChanges, type Data } from '../core/store/change.js';
import { createSetEvent } from '../core/store/operation.js';
import { type CommitListener, type CommitMetadata, StaleDataError } from '../core/store/storage.js';
import { SourceWrapper } from './source-wrapper.js';
import type { Source, SourceOptions } from './source.js';

/**
 * Serves seed data while the wrapped source is empty, and saves the seed along with the first write. If replicas share
 * the source and writes are saved, the seed is saved on load instead, so that they all serve the same data.
 */
export class SeededStorage extends SourceWrapper implements Source {
  #seedData: Data | undefined;
  #isServingSeed = false;

  constructor(
    wrapped: Source,
    private readonly seed: Source,
    private readonly options: SourceOptions,
  ) {
    super(wrapped);
  }

  override get label(): string {
    return this.#isServingSeed ? `${this.wrapped.label}, seeded from ${this.seed.label}` : this.wrapped.label;
  }

  override get files(): readonly string[] {
    return [...this.wrapped.files, ...this.seed.files];
  }

  get data(): Data {
    return this.#isServingSeed && this.#seedData ? this.#seedData : this.wrapped.data;
  }

  async startingData(): Promise<Data> {
    return this.#seedData ?? this.#readSeed();
  }

  async load(): Promise<void> {
    await this.wrapped.load();
    const isEmpty = this.wrapped.data.size === 0;
    if (isEmpty) await this.#readSeed();
    this.#isServingSeed = isEmpty;
    if (isEmpty && this.replicaCoordinator && this.options.savesWrites) await this.#saveSeed();
    // A source whose collections are all empty is not seeded, because deleted items would return at the next start.
    if (!isEmpty && [...this.data.values()].every((value) => isArray(value) && value.length === 0)) {
      this.options.warn(
        `The seed is not used, because ${this.label} has collections, though empty ones. ${this.replicaCoordinator ? 'Drop the schema' : 'Delete it'} to start over.`,
      );
    }
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const hasChanged = await this.wrapped.refresh(this.#isServingSeed ? undefined : onCommit);
    if (hasChanged && this.wrapped.data.size > 0) this.#isServingSeed = false;
    return hasChanged;
  }

  async commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void> {
    const changesWithSeed = this.#isServingSeed ? [...buildReplacementChanges([], this.data), ...changes] : changes;
    await this.wrapped.commit(changesWithSeed, metadata);
    this.#isServingSeed = false;
  }

  async #saveSeed(): Promise<void> {
    while (this.#isServingSeed) {
      // Other replicas may already be running, and their clients need an event for each new resource.
      const events = Array.from(this.data, ([name, value]) => createSetEvent(name, value));
      await this.commit([], { events, receipts: [] }).catch((error: unknown) =>
        error instanceof StaleDataError ? this.refresh() : Promise.reject(error),
      );
    }
  }

  async #readSeed(): Promise<Data> {
    await this.seed.load();
    this.#seedData = this.seed.data;
    return this.#seedData;
  }
}
