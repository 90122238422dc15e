import { randomUUID } from 'node:crypto';
import { Problem, quote } from '../../../core/errors.js';
import { getAllowedSteps } from '../../../core/generate/number-bounds.js';
import { isNumber, toDouble } from '../../../core/json/number.js';
import { buildObject, getField, isContainer, type Json } from '../../../core/json/value.js';
import { Collection } from '../../../core/store/collection.js';
import type { Id } from '../../../core/store/ids.js';
import { assignIds } from '../../../core/store/plan/new-ids.js';
import { getDialect } from '../../../settings/settings.js';
import type { ContractModel } from '../contract-model.js';
import type { Resource } from '../resources/resource.js';

const MAX_TRIES = 50;
const MONGO_ID_SCHEMA = { type: 'string', pattern: '^[0-9a-f]{24}$' };
const BOUND_KEYWORDS = ['minimum', 'exclusiveMinimum', 'maximum', 'exclusiveMaximum'];
const TEXT_CONSTRAINTS = ['pattern', 'format', 'maxLength', 'minLength', 'enum'];

/** Chooses the ids of a resource's new items, within the bounds of the id's schema. */
export class IdAllocator {
  readonly #collection: Collection;
  /** Whether `#collection` was built here from a list of items, so that each allocated id must be added to it. */
  readonly #ownsCollection: boolean;

  /**
   * `existing` has the items whose ids are in use. It is the stored collection if that is keyed by `resource.idField`,
   * and else a plain list. `isRetired` marks further ids that must not be used, such as those of deleted items.
   */
  constructor(
    private readonly contract: ContractModel,
    private readonly resource: Resource,
    existing: Collection | readonly Json[],
    private readonly isRetired: (idText: string) => boolean = () => false,
  ) {
    this.#ownsCollection = !(existing instanceof Collection);
    this.#collection = existing instanceof Collection ? existing : new Collection(existing, resource.idField);
  }

  /**
   * Returns an unused id for `item`. It is the next number in sequence, a slug of the item's title or name, or text
   * that is generated from the id's schema. A fixed `randomSeed` makes the generated text repeatable.
   */
  allocate(item: Json, randomSeed: string = randomUUID()): Id {
    const id = this.#usesTextIds ? this.#createTextId(item, randomSeed) : this.#createSequentialId();
    if (this.#ownsCollection) this.#collection.append([{ [this.resource.idField]: id }]);
    return id;
  }

  /** Whether a new id is free text. It is false for sequential ids, even for strings of digits such as `"7"`. */
  get #usesTextIds(): boolean {
    const { schemas } = this.contract;
    const { idSchema, generatesIds } = this.resource;
    const type = schemas.getType(idSchema);
    if (type !== 'string') return type === undefined && !generatesIds;
    const { highestInteger, highestNumericStringId, hasNonNumericIds } = this.#collection.idSummary;
    const hasOnlyNumericIds = (highestInteger ?? highestNumericStringId) !== undefined && !hasNonNumericIds;
    return !hasOnlyNumericIds || TEXT_CONSTRAINTS.some((keyword) => schemas.get(idSchema, keyword) !== undefined);
  }

  #isFree(id: Id): boolean {
    return !this.#collection.find(String(id)) && !this.isRetired(String(id));
  }

  #createSequentialId(): Id {
    const { schemas, settings } = this.contract;
    const { idSchema, isStrict } = this.resource;
    const bounds = buildObject(BOUND_KEYWORDS.map((keyword) => [keyword, schemas.get(idSchema, keyword) ?? null]));
    const [lowest, highest] = getAllowedSteps(bounds, 1);
    const { idRule } = getDialect(settings).dataBehavior;
    const first = Math.max(lowest, isStrict ? (idRule.firstSequentialId ?? 1) : 1);
    const isUntyped = schemas.getType(idSchema) === undefined;
    const rule =
      isUntyped && isStrict
        ? idRule
        : { ...idRule, isAlwaysUuid: false, textIdStrategy: 'sequential' as const, firstSequentialId: first };
    const [id = first] = assignIds(this.#collection, [{}], rule, this.isRetired);
    if (!isNumber(id) || (toDouble(id) >= lowest && toDouble(id) <= highest)) return id;
    for (let free = first; free <= highest; free++) if (this.#isFree(free)) return free;
    return this.#throwExhausted();
  }

  #createTextId(item: Json, randomSeed: string): Id {
    const { schemas, examples } = this.contract;
    const { idSchema = {}, idField, lastPathWord, generatesIds, isStrict } = this.resource;
    const isUnconstrained = TEXT_CONSTRAINTS.every((keyword) => schemas.get(idSchema, keyword) === undefined);
    const title = getField(item, 'title') ?? getField(item, 'name');
    const slug =
      /slug$/i.test(idField) && typeof title === 'string'
        ? title
            .normalize('NFKD')
            .toLowerCase()
            .match(/[a-z\d]+/g)
            ?.join('-')
            .slice(0, 60)
        : undefined;
    const defaultIdSchema = idField === '_id' ? MONGO_ID_SCHEMA : { type: 'string', format: 'uuid' };
    for (let tries = 1; tries <= MAX_TRIES; tries++) {
      const suffix = tries === 1 ? '' : `-${tries < MAX_TRIES / 2 ? tries : randomSeed.slice(0, 8)}`;
      const id = slug
        ? slug + suffix
        : examples.generate(isUnconstrained && (generatesIds || isStrict) ? defaultIdSchema : idSchema, lastPathWord, {
            key: idField,
            variant: randomSeed + tries,
          });
      if (id !== null && !isContainer(id) && this.#isFree(id)) return id;
    }
    return this.#throwExhausted();
  }

  #throwExhausted(): never {
    const { idField, name } = this.resource;
    throw new Problem('id_taken', `Every ${idField} that the contract allows in ${quote(name)} is taken.`);
  }
}
