import type { Faker } from '@faker-js/faker';
import { Problem, quote } from '../errors.js';
import { requireHeap } from '../heap.js';
import { estimateParsedBytes } from '../json/heap-estimates.js';
import { stringify } from '../json/stringify.js';
import { buildObject, getField, isObject, type Json, type JsonObject, withField } from '../json/value.js';
import { getItemId, type Id } from '../store/ids.js';
import type { PlanContext } from '../store/plan/plan-context.js';
import { withId } from '../store/plan/new-ids.js';
import { didYouMean } from '../suggest.js';
import { createTime } from './dates.js';
import { describeContainer, type Field, type RefResolver, toWords } from './field.js';
import { compileForeignKey, findReferencedCollection, type KnownCollections } from './foreign-keys.js';
import { createIds } from './new-ids.js';
import { GENERIC_PRESET, PRESETS } from './presets.js';
import { createFaker, createItemContext } from './random.js';
import { flattenSchema } from './schema.js';
import { compileValue } from './value.js';

/**
 * The most attempts at one item. An attempt fails if the item violates the schema, or repeats the foreign keys of
 * another item in a join collection. The last attempt may repeat them.
 */
const MAX_TRIES = 30;
const ITEMS_PER_HEAP_CHECK = 200;
/** Multiplies the new items' size, because a write also needs memory for its events, indexes and saved text. */
const WRITE_MEMORY_FACTOR = 2;

/** A JSON Schema that the user has declared for a collection's items. */
export interface DeclaredSchema {
  readonly schema: Json;
  readonly resolveRef: RefResolver;
  /** Returns a function that gives a new item its id. Only a collection with its own rules for ids has this. */
  readonly createIdSetter?: (collections: KnownCollections, faker: Faker) => (item: JsonObject) => JsonObject;
}

export interface GenerateOptions {
  /** The number of items that each collection should have afterwards. */
  readonly counts: ReadonlyMap<string, number>;
  readonly seed: number;
  readonly findSchema: (collection: string) => DeclaredSchema | undefined;
  /** Returns the top-level fields that are not copied from existing items to new ones, such as an account's roles. */
  readonly listOmittedFields: (collection: string) => readonly string[];
}

/**
 * Where the fields of a collection's new items come from: a declared schema, the existing items, a built-in schema for
 * the collection's name (`preset`), or the built-in schema for any other name (`generic`).
 */
export type FieldOrigin = 'schema' | 'items' | 'preset' | 'generic';

export interface GeneratedCollection {
  /** Only the new items. */
  readonly items: readonly Json[];
  /** The number of existing and new items together. */
  readonly total: number;
  readonly fieldsFrom: FieldOrigin;
}

const NO_REFS: RefResolver = () => undefined;

/**
 * Generates the items of one write. `getIds` generates a collection on first use, so a collection that a foreign key
 * points at is generated before the items that need its ids.
 */
class ItemGenerator implements KnownCollections {
  readonly names: readonly string[];
  readonly results = new Map<string, GeneratedCollection>();
  readonly #idsByCollection = new Map<string, Id[]>();

  constructor(
    private readonly context: PlanContext,
    private readonly options: GenerateOptions,
  ) {
    this.names = [...new Set([...this.dataset.collectionNames, ...options.counts.keys()])];
  }

  get dataset(): PlanContext['dataset'] {
    return this.context.dataset;
  }

  getIds(name: string): readonly Id[] {
    let ids = this.#idsByCollection.get(name);
    if (ids) return ids;
    const idField = this.dataset.conventions.getIdField(name);
    const items = this.dataset.collection(name)?.items ?? [];
    ids = items.flatMap((item) => getItemId(item, idField) ?? []);
    this.#idsByCollection.set(name, ids);
    const count = this.options.counts.get(name);
    if (count !== undefined)
      this.results.set(name, this.#generate(name, items, Math.max(count - items.length, 0), ids));
    return ids;
  }

  isBeingGenerated(name: string): boolean {
    return this.options.counts.has(name) && !this.results.has(name);
  }

  /** Returns the built-in schema for a collection's name, without foreign keys to missing or empty collections. */
  #findPreset(name: string): JsonObject | undefined {
    const preset = PRESETS.get(toWords(name));
    const properties = getField(preset, 'properties');
    if (!isObject(properties)) return undefined;
    const { foreignKeySuffix } = this.dataset.conventions;
    const entries = Object.entries(properties).flatMap(([key, schema]): [string, Json][] => {
      if (!key.endsWith('Id')) return [[key, schema]];
      const foreignKey = key.slice(0, -'Id'.length) + foreignKeySuffix;
      // A preset's key must not get a guessed collection. `[null]` rules out every guess, because null is no item's id.
      const target = findReferencedCollection(this, name, foreignKey, [null]);
      return target !== undefined && this.getIds(target).length > 0 ? [[foreignKey, schema]] : [];
    });
    return { ...preset, properties: buildObject(entries) };
  }

  #chooseSchema(name: string, hasItems: boolean): Partial<DeclaredSchema> & { fieldsFrom: FieldOrigin } {
    const declared = this.options.findSchema(name);
    if (declared) return { ...declared, fieldsFrom: 'schema' };
    if (hasItems) return { fieldsFrom: 'items' };
    // If `users` exists, a request for `user` is probably a typo. It gets the error below instead of the preset.
    const isOtherSpelling =
      !this.dataset.collection(name) && this.dataset.collectionNames.some((other) => toWords(other) === toWords(name));
    const preset = isOtherSpelling ? undefined : this.#findPreset(name);
    if (preset) return { schema: preset, fieldsFrom: 'preset' };
    const hint = this.dataset.collection(name) ? undefined : didYouMean(name, this.dataset.collectionNames);
    if (hint) throw new Problem('resource_not_found', `No collection ${quote(name)}.`, { hint });
    return { schema: GENERIC_PRESET, fieldsFrom: 'generic' };
  }

  /** Generates `count` new items, and appends the id of each to `ids`. */
  #generate(name: string, existing: readonly Json[], count: number, ids: Id[]): GeneratedCollection {
    const { dataset, checks } = this.context;
    const { getIdField, timestamps } = dataset.conventions;
    const { schema, resolveRef = NO_REFS, createIdSetter, fieldsFrom } = this.#chooseSchema(name, existing.length > 0);
    // Each collection has its own random sequence, so its items do not depend on what else is generated.
    const faker = createFaker(JSON.stringify([this.options.seed, name, existing.length]));
    const idField = getIdField(name);
    const idSchema = flattenSchema(getField(flattenSchema(schema, resolveRef).properties, idField), resolveRef);
    const needsIds = existing.length === 0 || ids.length > 0;
    const setId = createIdSetter?.(this, faker);
    const newIds = needsIds && !setId ? createIds(this.context, name, count, idSchema, faker) : undefined;

    const omittedFields = this.options.listOmittedFields(name);
    const examples = existing.map((item) =>
      omittedFields.length > 0 && isObject(item)
        ? buildObject(Object.entries(item).filter(([key]) => !omittedFields.includes(key)))
        : item,
    );
    // A whole item is generated like the value of a field. A field's `container` describes the object that contains the
    // field. No object contains an item, so this container is empty.
    const rootContainer = describeContainer('', [], false);
    const field: Field = { key: name, name: toWords(name), container: rootContainer, examples, schema };
    const createValue = compileValue(field, {
      faker,
      resolveRef,
      findForeignKey: (candidate) =>
        candidate.key === name && candidate.container === rootContainer
          ? undefined
          : compileForeignKey(this, name, candidate),
    });
    const createItem = (index: number): Json => {
      const context = createItemContext(faker, field);
      let item = createValue(context, undefined);
      if (!isObject(item)) return item;
      // The clock is not used for timestamps, because the data must be the same on any day.
      for (const [timestampKind, key] of Object.entries(timestamps) as [string, string | undefined][]) {
        const otherTimestamp = getField(item, timestamps.created ?? '') ?? getField(item, timestamps.updated ?? '');
        if (key !== undefined && getField(item, key) === undefined)
          item = withField(item, key, otherTimestamp ?? new Date(createTime(context, timestampKind)).toISOString());
      }
      if (setId) return setId(item);
      const id = newIds?.[index] ?? (needsIds ? (getItemId(item, idField) ?? faker.string.uuid()) : undefined);
      return id === undefined ? item : withId(item, idField, id);
    };

    const isDuplicateLink = this.#createDuplicateLinkCheck(name, existing, idField);
    const items: Json[] = [];
    while (items.length < count) {
      const item = createValidItem(
        name,
        () => createItem(items.length),
        isDuplicateLink,
        (candidate) => checks.validate(name, undefined, candidate),
      );
      if (items.length % ITEMS_PER_HEAP_CHECK === 0)
        requireHeap(
          WRITE_MEMORY_FACTOR * estimateParsedBytes(stringify(item)) * (count - items.length),
          `Generating ${quote(name)}`,
        );
      items.push(item);
      const id = getItemId(item, idField);
      if (id !== undefined) ids.push(id);
    }
    return { items, total: existing.length + count, fieldsFrom };
  }

  /**
   * Returns a function that records an item's foreign keys, and returns true if an earlier item had the same ones. This
   * applies only to a join collection, whose items hold nothing but an id and foreign keys.
   */
  #createDuplicateLinkCheck(name: string, existing: readonly Json[], idField: string): (item: Json) => boolean {
    const [first] = existing;
    const keys = Object.keys(isObject(first) ? first : {}).filter((key) => key !== idField);
    if (keys.length < 2 || keys.some((key) => findReferencedCollection(this, name, key, []) === undefined))
      return () => false;
    const serializeForeignKeys = (item: Json): string => stringify(keys.map((key) => getField(item, key) ?? null));
    const seenLinks = new Set(existing.map(serializeForeignKeys));
    return (item) => seenLinks.size === seenLinks.add(serializeForeignKeys(item)).size;
  }
}

function createValidItem(
  name: string,
  create: () => Json,
  isDuplicateLink: (item: Json) => boolean,
  validate: (item: Json) => Json,
): Json {
  for (let tries = 1; ; tries++) {
    const item = create();
    const isLastTry = tries === MAX_TRIES;
    if (!isLastTry && isDuplicateLink(item)) continue;
    try {
      return validate(item);
    } catch (error) {
      if (!(error instanceof Problem) || error.code !== 'schema_violation') throw error;
      if (!isLastTry) continue;
      throw new Problem('cannot_generate', `No valid item of ${quote(name)} could be generated. ${error.message}`, {
        hint: 'Give that field an enum, a pattern or bounds in the schema. A keyword such as not is checked, but not followed.',
      });
    }
  }
}

/** Returns the validated items that bring each collection to its count. It does not change the data. */
export function generateItems(context: PlanContext, options: GenerateOptions): Map<string, GeneratedCollection> {
  const { dataset } = context;
  const generator = new ItemGenerator(context, options);
  for (const name of options.counts.keys()) {
    if (dataset.get(name) !== undefined && !dataset.collection(name))
      throw new Problem('not_a_collection', `${quote(name)} is a single object, so no items can be generated for it.`);
  }
  for (const name of options.counts.keys()) generator.getIds(name);
  return generator.results;
}
