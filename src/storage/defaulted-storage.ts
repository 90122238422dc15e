import { isArray, type Json } from '../core/json/value.js';
import type { Change, Data } from '../core/store/change.js';
import type { CommitListener, CommitMetadata } from '../core/store/storage.js';
import { SourceWrapper } from './source-wrapper.js';
import type { Source } from './source.js';

/**
 * Adds default resources, such as the collections that an OpenAPI contract implies, where the wrapped source lacks
 * them. A default resource is saved to the source only with the first write to that resource.
 */
export class DefaultedStorage extends SourceWrapper implements Source {
  #unsavedDefaults = new Map<string, Change & { type: 'set' }>();

  /**
   * The wrapped source must already be loaded. `copiedFrom` maps a default resource to an original resource. Version
   * 0.1 stored the items of two contract paths, such as `/v1/notes` and `/notes`, in one collection, which is that
   * original. If the source has only the original, the default starts as its copy. A write to the original saves the
   * default too, and from then on the two are independent.
   */
  constructor(
    wrapped: Source,
    private readonly defaults: Data,
    private readonly copiedFrom: ReadonlyMap<string, string> = new Map(),
  ) {
    super(wrapped);
    this.#recordMissingDefaults();
  }

  get data(): Data {
    return new Map([
      ...this.wrapped.data,
      ...Array.from(this.#unsavedDefaults, ([name, { value }]) => [name, value] as const),
    ]);
  }

  async startingData(): Promise<Data> {
    const data = await this.wrapped.startingData();
    return new Map([...data, ...this.#listMissingDefaults(data)]);
  }

  async load(): Promise<void> {
    await this.wrapped.load();
    this.#recordMissingDefaults();
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const onReplicaCommit: CommitListener = (changes, events) => {
      for (const { resource } of changes) this.#unsavedDefaults.delete(resource);
      onCommit?.(changes, events);
    };
    const hasChanged = await this.wrapped.refresh(onCommit && onReplicaCommit);
    if (hasChanged) this.#recordMissingDefaults();
    return hasChanged;
  }

  async commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void> {
    const writtenResources = new Set(changes.map(({ resource }) => resource));
    const copiedResources = [...this.copiedFrom].flatMap(([copiedResource, original]) =>
      writtenResources.has(original) ? [copiedResource] : [],
    );
    const resourcesToSave = [...new Set([...writtenResources, ...copiedResources])];
    await this.wrapped.commit(
      [...resourcesToSave.flatMap((name) => this.#unsavedDefaults.get(name) ?? []), ...changes],
      metadata,
    );
    for (const name of resourcesToSave) this.#unsavedDefaults.delete(name);
  }

  #listMissingDefaults(data: Data): [string, Json][] {
    return [...this.defaults]
      .filter(([name]) => !data.has(name))
      .map(([name, value]) => {
        const original = data.get(this.copiedFrom.get(name) ?? name);
        // Clone the array, because the source mutates its arrays.
        return [name, isArray(original) ? [...original] : value];
      });
  }

  #recordMissingDefaults(): void {
    const missing = this.#listMissingDefaults(this.wrapped.data);
    this.#unsavedDefaults = new Map(missing.map(([resource, value]) => [resource, { type: 'set', resource, value }]));
  }
}
