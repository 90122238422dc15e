import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote, StartError } from '../../core/errors.js';
import type { FieldOrigin, GeneratedCollection } from '../../core/generate/generate-items.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { AccessRules } from '../access-rules.js';
import { type Caller, createServerCaller, SERVER_CALLER } from '../caller.js';
import { DataService } from '../data.service.js';
import { OPEN_DATA, type OpenData } from '../open-data.js';
import { buildGenerateOptions } from './generate-options.js';

/** The number of items that each collection should have. The values come from the user, and are not checked yet. */
export type ItemCounts = Readonly<Record<string, unknown>>;

export type GenerateReport = Record<string, { added: number; total: number; fieldsFrom: FieldOrigin }>;

/** Adds generated items to collections, until each has the requested number of items. */
@Injectable()
export class GenerateService {
  /** What the setting `Generate.Counts` added at startup. The startup banner shows it. */
  startupReport: GenerateReport = {};

  constructor(
    private readonly dataService: DataService,
    private readonly rules: AccessRules,
    @Inject(OPEN_DATA) private readonly data: OpenData,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** All collections are filled in one write, so either all of them change or none does. */
  async generate(
    caller: Caller,
    requestedCounts: ItemCounts,
    randomSeed = this.settings.Generate.Seed,
  ): Promise<GenerateReport> {
    this.rules.requireOperatorOrSandbox(caller);
    this.dataService.requireWritable(caller);
    const options = buildGenerateOptions(
      this.settings,
      this.data.findGeneratorSchema,
      this.#parseCounts(requestedCounts),
      randomSeed,
    );
    const { generateItems } = await import('../../core/generate/generate-items.js');
    let generated = new Map<string, GeneratedCollection>();
    // The caller's permission was checked above, so the server makes the write itself, in the caller's scope.
    await this.dataService.write(createServerCaller(caller), {
      kind: 'bulkAdd',
      createItems(context) {
        generated = generateItems(context, options);
        return new Map(Array.from(generated, ([name, { items }]) => [name, items]));
      },
    });
    return Object.fromEntries(
      Array.from(generated, ([name, { items, total, fieldsFrom }]) => [
        name,
        { added: items.length, total, fieldsFrom },
      ]),
    );
  }

  async generateAtStart(): Promise<void> {
    const { Api, Generate } = this.settings;
    if (Object.keys(Generate.Counts).length === 0) return;
    if (Api.ReadOnly || Api.DiscardWrites) {
      throw new StartError(
        `Generating is a write, which ${Api.ReadOnly ? '--read-only' : 'Api.DiscardWrites'} does not allow. Generate the data in an earlier start.`,
      );
    }
    this.startupReport = await this.generate(SERVER_CALLER, Generate.Counts);
  }

  #parseCounts(requestedCounts: ItemCounts): Map<string, number> {
    const counts = new Map<string, number>();
    for (const [name, count] of Object.entries(requestedCounts)) {
      if (typeof count !== 'number' || !Number.isInteger(count) || count < 0)
        throw new Problem('invalid_body', `The count of ${quote(name)} must be a whole number, such as 100.`);
      counts.set(name, count);
    }
    if (counts.size === 0)
      throw new Problem('invalid_body', 'No collection is named.', { hint: 'Give counts, such as {"users": 100}.' });
    const limit = this.settings.Limits.GeneratedItems;
    const sum = [...counts.values()].reduce((a, b) => a + b);
    if (sum <= limit) return counts;
    throw new Problem('too_many_items', `The counts add up to ${sum} items, and the limit is ${limit}.`, {
      hint: 'The setting Limits.GeneratedItems raises the limit.',
    });
  }
}
