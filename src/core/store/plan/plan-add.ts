import { Problem, quote } from '../../errors.js';
import { toSingular } from '../../inflect.js';
import { describeKind, isArray, type Json, type JsonArray } from '../../json/value.js';
import { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { createNotFoundProblem, type Path, type DataLocation } from '../locate.js';
import type { AddOperation, Plan } from '../operation.js';
import { parseNewItems } from './bodies.js';
import type { PlanContext } from './plan-context.js';
import { assignIds, withId } from './new-ids.js';
import { locateForWrite } from './target.js';
import { createSetChange, prepareItem, requireWithinDepth, withParentForeignKey, planNestedWrite } from './write.js';

/** Returns the list that the items are added to. A missing top-level collection counts as empty. */
function getTargetList(dataset: Dataset, location: DataLocation, path: Path, name: string): Collection {
  if (location.kind === 'collection') return location.collection;
  const value = location.kind === 'single' && location.value === undefined ? [] : location.value;
  if (value === undefined) throw createNotFoundProblem(dataset, location);
  if (isArray(value)) return new Collection(value, dataset.conventions.getIdField(name));
  const kind = location.kind === 'single' ? 'a single object' : describeKind(value);
  throw new Problem('not_a_collection', `${quote(path.join('/'))} is ${kind}, so nothing can be added to it.`, {
    status: 409,
    hint: 'Use PUT or PATCH to change it.',
  });
}

/** Reports the schema violations of all items in one error. Each error path starts with the item's position. */
function validateAll(items: JsonArray, validate: (item: Json) => Json): Json[] {
  const violations: { index: number; problem: Problem }[] = [];
  const validated = items.map((item, index) => {
    try {
      return validate(item);
    } catch (problem) {
      if (!(problem instanceof Problem) || problem.code !== 'schema_violation') throw problem;
      violations.push({ index, problem });
      return item;
    }
  });
  const [first] = violations;
  if (!first) return validated;
  const errors = violations.flatMap(({ index, problem }) =>
    (problem.members.errors as { path: string; message: string }[]).map(({ path, message }) => ({
      path: `/${index}${path}`,
      message,
    })),
  );
  const detail = `Item ${first.index + 1} of the array: ${first.problem.message}`;
  throw new Problem('schema_violation', detail, { members: { errors } });
}

export function planAdd(context: PlanContext, { path, value }: AddOperation): Plan {
  const { dataset, checks, limits } = context;
  const location = locateForWrite(context, path);
  const { resource } = location;
  const isNested = location.kind === 'nested';
  const name = isNested ? location.name : resource;
  const list = getTargetList(dataset, location, path, name);
  const parent = location.kind === 'collection' ? location.parent : undefined;
  if (parent && parent.foreignKey === undefined) {
    throw new Problem(
      'not_a_collection',
      `The items of ${quote(path.join('/'))} hold no key that could relate a new one.`,
      { hint: 'Add the item to its collection, and then its id to the list or the join collection.' },
    );
  }

  const bodies = parseNewItems(value).map((body) => withParentForeignKey(body, parent));
  const isRetiredId = (idText: string): boolean => !isNested && checks.isRetiredId(resource, idText);
  const ids = assignIds(list, bodies, dataset.conventions.idRule, isRetiredId);
  const bodiesWithIds = bodies.map((body, index) =>
    requireWithinDepth(withId(body, list.idField, ids[index]!), limits.maxDepth),
  );
  const validate = (item: Json): Json => (isNested ? item : prepareItem(context, resource, undefined, item));
  const items = isArray(value) ? validateAll(bodiesWithIds, validate) : bodiesWithIds.map(validate);

  const added = { path: location.kind === 'nested' ? path : [resource], idField: list.idField, ids };
  const resultFields = { added, idField: isNested ? undefined : list.idField };
  const result = isArray(value)
    ? { ...resultFields, value: items, name }
    : { ...resultFields, value: items[0]!, name: toSingular(name) };
  if (location.kind === 'nested') return { ...planNestedWrite(context, location, [...list.items, ...items]), result };
  return {
    changes: [
      location.kind === 'collection' ? { type: 'append', resource, values: items } : createSetChange(resource, items),
    ],
    events: ids.map((id, index) => ({ method: 'POST', resource, id, value: items[index]! })),
    result,
  };
}
