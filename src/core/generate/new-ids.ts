import type { Faker } from '@faker-js/faker';
import { getField, type JsonObject } from '../json/value.js';
import { Collection } from '../store/collection.js';
import type { Id } from '../store/ids.js';
import type { PlanContext } from '../store/plan/plan-context.js';
import { assignIds } from '../store/plan/new-ids.js';
import { getAllowedSteps } from './number-bounds.js';

/** The length of the short random ids of the json-server dialects. */
const SHORT_ID_LENGTH = 11;

/**
 * Returns the ids of `count` new items, in the style of the existing ids. For an empty collection, the id's schema or
 * else the dialect decides. Returns undefined for text ids, such as slugs, which are generated like any other field.
 */
export function createIds(
  { dataset, checks }: PlanContext,
  name: string,
  count: number,
  idSchema: JsonObject,
  faker: Faker,
): Id[] | undefined {
  const { idRule, getIdField } = dataset.conventions;
  const collection = dataset.collection(name) ?? new Collection([], getIdField(name));
  const { highestInteger, highestNumericStringId, hasNonNumericIds } = collection.idSummary;
  const isEmpty = collection.size === 0;
  const type = getField(idSchema, 'type');
  const isSequential = isEmpty
    ? type === 'integer' || type === 'number'
    : (highestInteger ?? highestNumericStringId) !== undefined && !hasNonNumericIds;
  if (idRule.isAlwaysUuid && type !== 'integer') return Array.from({ length: count }, () => faker.string.uuid());
  if (!isSequential && (!isEmpty || type === 'string')) return undefined;
  if (!isSequential && idRule.firstSequentialId === undefined)
    return Array.from({ length: count }, () => faker.string.alphanumeric(SHORT_ID_LENGTH));
  // In an empty collection, the ids start at the lowest integer that the schema allows. That start is at least 1 in
  // every dialect, because a front end may treat a foreign key of 0 as missing.
  const firstSequentialId = Math.max(1, getAllowedSteps(idSchema, 1)[0]);
  const rule = { ...idRule, isAlwaysUuid: false, textIdStrategy: 'sequential' as const, firstSequentialId };
  return assignIds(
    collection,
    Array.from({ length: count }, () => ({})),
    rule,
    (id) => checks.isRetiredId(name, id),
  );
}
