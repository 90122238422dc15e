import { isArray } from '../core/json/value.js';
import { type Change, changesReplacing, type Data } from '../core/store/change.js';
import type { Source } from './source.js';

/** Serves a seed while the store is empty, and saves it along with the first write. */
export class SeededStorage implements Source {
  #seedData: Data | undefined;
  #isServingSeed = false;

  constructor(
    private readonly store: Source,
    private readonly seed: Source,
    private readonly warn: (message: string) => void,
  ) {}

  get label(): string {
    return this.#isServingSeed ? `${this.store.label}, seeded from ${this.seed.label}` : this.store.label;
  }

  get files(): readonly string[] {
    return [...this.store.files, ...this.seed.files];
  }

  get newResources(): Source['newResources'] {
    return this.store.newResources;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.store.stateFolder;
  }

  get data(): Data {
    return this.#isServingSeed ? this.#seedData! : this.store.data;
  }

  async startingData(): Promise<Data> {
    return this.#seedData ?? this.#readSeed();
  }

  async load(): Promise<void> {
    await this.store.load();
    const isEmpty = this.store.data.size === 0;
    if (isEmpty) await this.#readSeed();
    this.#isServingSeed = isEmpty;
    // Seeding these would bring back items that were deleted, at the next start.
    if (!isEmpty && [...this.data.values()].every((value) => isArray(value) && value.length === 0)) {
      this.warn(
        `The seed is not used, because ${this.label} has collections, though empty ones. Delete it to start over.`,
      );
    }
  }

  isCurrent(): Promise<boolean> {
    return this.store.isCurrent();
  }

  async refresh(): Promise<boolean> {
    const hasNews = await this.store.refresh();
    if (hasNews && this.store.data.size > 0) this.#isServingSeed = false;
    return hasNews;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    await this.store.commit(this.#isServingSeed ? [...changesReplacing([], this.data), ...changes] : changes);
    this.#isServingSeed = false;
  }

  close(): Promise<void> {
    return this.store.close();
  }

  async #readSeed(): Promise<Data> {
    await this.seed.load();
    this.#seedData = this.seed.data;
    return this.#seedData;
  }
}
