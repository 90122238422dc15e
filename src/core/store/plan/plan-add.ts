import { Problem, quote } from '../../errors.js';
import { singularOf } from '../../inflect.js';
import { describeKind, isArray, type Json, type JsonArray } from '../../json/value.js';
import { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { notFound, type Path, type Place } from '../locate.js';
import type { AddOperation, Plan } from '../operation.js';
import { itemsAddedBy } from './bodies.js';
import type { Planning } from './guard.js';
import { newIdsFor, withId } from './new-ids.js';
import { placeToWrite } from './target.js';
import { createResource, requireDepth, withParent, writePart } from './write.js';

/** Returns the list at a place. A missing top-level collection counts as empty. */
function listAt(dataset: Dataset, place: Place, path: Path, name: string): Collection {
  if (place.kind === 'collection') return place.collection;
  const value = place.kind === 'single' && place.value === undefined ? [] : place.value;
  if (value === undefined) throw notFound(dataset, place);
  if (isArray(value)) return new Collection(value, dataset.conventions.idFieldOf(name));
  const kind = place.kind === 'single' ? 'a single object' : describeKind(value);
  throw new Problem('not_a_collection', `${quote(path.join('/'))} is ${kind}, so nothing can be added to it.`, {
    status: 409,
    hint: 'Use PUT or PATCH to change it.',
  });
}

/** Reports the schema violations of all items in one error. Each error path starts with the item's position. */
function vetAll(items: JsonArray, vet: (item: Json) => Json): Json[] {
  const broken: { index: number; problem: Problem }[] = [];
  const vetted = items.map((item, index) => {
    try {
      return vet(item);
    } catch (problem) {
      if (!(problem instanceof Problem) || problem.code !== 'schema_violation') throw problem;
      broken.push({ index, problem });
      return item;
    }
  });
  if (broken.length === 0) return vetted;
  const errors = broken.flatMap(({ index, problem }) =>
    (problem.members.errors as { path: string; message: string }[]).map(({ path, message }) => ({
      path: `/${index}${path}`,
      message,
    })),
  );
  throw new Problem('schema_violation', `Item ${broken[0]!.index + 1} of the array: ${broken[0]!.problem.message}`, {
    members: { errors },
  });
}

export function planAdd(planning: Planning, { path, value }: AddOperation): Plan {
  const { dataset, guard, limits } = planning;
  const place = placeToWrite(planning, path);
  const { resource } = place;
  const isPart = place.kind === 'part';
  const name = isPart ? place.name : resource;
  const list = listAt(dataset, place, path, name);
  const parent = place.kind === 'collection' ? place.parent : undefined;
  if (parent && parent.foreignKey === undefined) {
    throw new Problem(
      'not_a_collection',
      `The items of ${quote(path.join('/'))} hold no key that could relate a new one.`,
      {
        hint: 'Add the item to its collection, and then its id to the list or the join collection.',
      },
    );
  }

  const bodies = itemsAddedBy(value).map((body) => withParent(body, parent));
  const ids = newIdsFor(
    list,
    bodies,
    dataset.conventions.idRule,
    (idText) => !isPart && guard.isRetired(resource, idText),
  );
  const identified = bodies.map((body, index) =>
    requireDepth(withId(body, list.idField, ids[index]!), limits.maxDepth),
  );
  const vet = (item: Json): Json => (isPart ? item : guard.vet(resource, undefined, item));
  const items = isArray(value) ? vetAll(identified, vet) : identified.map(vet);

  const added = { path: place.kind === 'part' ? path : [resource], idField: list.idField, ids };
  const about = { added, idField: isPart ? undefined : list.idField };
  const result = isArray(value)
    ? { ...about, value: items, name }
    : { ...about, value: items[0]!, name: singularOf(name) };
  if (place.kind === 'part') return { ...writePart(planning, place, [...list.items, ...items]), result };
  return {
    changes: [
      place.kind === 'collection' ? { type: 'append', resource, values: items } : createResource(resource, items),
    ],
    events: ids.map((id, index) => ({ method: 'POST', resource, id, value: items[index]! })),
    result,
  };
}
