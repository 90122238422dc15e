import { generateItems, type GenerateOptions } from '../../core/generate/generate-items.js';
import type { Change, Data } from '../../core/store/change.js';
import { Dataset } from '../../core/store/dataset.js';
import { type WriteChecks, NO_CHECKS } from '../../core/store/plan/plan-context.js';
import type { CommitListener, CommitMetadata } from '../../core/store/storage.js';
import { buildConventions, getStoreLimits, type Settings } from '../../settings/settings.js';
import { SourceWrapper } from '../../storage/source-wrapper.js';
import type { Source } from '../../storage/source.js';
import type { ItemSchemas } from '../item-schemas.js';
import { buildGenerateOptions } from './generate-options.js';

/**
 * Adds the items that `Generate.Counts` asks for to a source's starting data, so that a reset and a new sandbox have
 * them. This wrapper does not add them to the source's current data.
 */
export class GeneratedSource extends SourceWrapper implements Source {
  #cached: { readonly original: Data; readonly withGeneratedItems: Data } | undefined;

  constructor(
    source: Source,
    private readonly settings: Settings,
    private readonly schemas: ItemSchemas | undefined,
    private readonly findSchema: GenerateOptions['findSchema'],
  ) {
    super(source);
  }

  get data(): Data {
    return this.wrapped.data;
  }

  load(): Promise<void> {
    return this.wrapped.load();
  }

  refresh(onCommit?: CommitListener): Promise<boolean> {
    return this.wrapped.refresh(onCommit);
  }

  commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void> {
    return this.wrapped.commit(changes, metadata);
  }

  async startingData(): Promise<Data> {
    const original = await this.wrapped.startingData();
    const equalsOriginal = (earlier: Data): boolean =>
      earlier.size === original.size && [...earlier].every(([name, value]) => original.get(name) === value);
    if (!this.#cached || !equalsOriginal(this.#cached.original))
      this.#cached = { original, withGeneratedItems: this.#addGeneratedItems(original) };
    return this.#cached.withGeneratedItems;
  }

  #addGeneratedItems(original: Data): Data {
    const { settings, schemas } = this;
    const dataset = new Dataset(original, buildConventions(settings));
    const checks: WriteChecks = {
      ...NO_CHECKS,
      validate(resource, _before, item) {
        schemas?.check(resource, item);
        return item;
      },
    };
    const { Counts, Seed } = settings.Generate;
    const options = buildGenerateOptions(settings, this.findSchema, new Map(Object.entries(Counts)), Seed);
    const withGeneratedItems = new Map(original);
    for (const [name, { items }] of generateItems({ dataset, checks, limits: getStoreLimits(settings) }, options))
      withGeneratedItems.set(name, [...(dataset.collection(name)?.items ?? []), ...items]);
    return withGeneratedItems;
  }
}
