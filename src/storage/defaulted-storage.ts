import type { Change, Data } from '../core/store/change.js';
import type { CommitListener, CommitMetadata } from '../core/store/storage.js';
import { SourceWrapper } from './source-wrapper.js';
import type { Source } from './source.js';

/** Serves the default resources that the wrapped source lacks. A default is saved with the first write to it. */
export class DefaultedStorage extends SourceWrapper implements Source {
  #unsavedDefaults = new Map<string, Change & { type: 'set' }>();

  /** The wrapped source must already be loaded. */
  constructor(
    wrapped: Source,
    private readonly defaults: Data,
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
    return new Map([...data, ...[...this.defaults].filter(([name]) => !data.has(name))]);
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
    const changedResources = [...new Set(changes.map(({ resource }) => resource))];
    await this.wrapped.commit(
      [...changedResources.flatMap((name) => this.#unsavedDefaults.get(name) ?? []), ...changes],
      metadata,
    );
    for (const name of changedResources) this.#unsavedDefaults.delete(name);
  }

  #recordMissingDefaults(): void {
    const missing = [...this.defaults].filter(([name]) => !this.wrapped.data.has(name));
    this.#unsavedDefaults = new Map(missing.map(([resource, value]) => [resource, { type: 'set', resource, value }]));
  }
}
