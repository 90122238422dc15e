import { Problem, quote } from '../../errors.js';
import { singularOf } from '../../inflect.js';
import { describeKind, isArray, type JsonObject, withField } from '../../json/value.js';
import { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { locate, notFound, type Path, type Place } from '../locate.js';
import type { AddOperation, Plan } from '../operation.js';
import { itemsIn } from './bodies.js';
import { newIdsFor, withId } from './new-ids.js';
import { createResource, requireDepth, writePart } from './write.js';

/** The list that a place holds. A missing top-level one counts as empty. */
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

export function planAdd(dataset: Dataset, { path, value }: AddOperation, maxDepth: number): Plan {
  const place = locate(dataset, path, 'write');
  const { resource } = place;
  const name = place.kind === 'part' ? place.name : resource;
  const list = listAt(dataset, place, path, name);
  const parent = place.kind === 'collection' ? place.parent : undefined;

  const bodies = itemsIn(value);
  const owned = parent ? bodies.map((body) => withField(body, parent.foreignKey, parent.id)) : bodies;
  const ids = newIdsFor(list, owned);
  const items = owned.map((body, index): JsonObject => requireDepth(withId(body, list.idField, ids[index]!), maxDepth));

  const added = { path: place.kind === 'part' ? path : [resource], idField: list.idField, ids };
  const result = isArray(value) ? { value: items, name, added } : { value: items[0]!, name: singularOf(name), added };
  if (place.kind === 'part') return { ...writePart(place, [...list.items, ...items], maxDepth), result };
  return {
    changes: [
      place.kind === 'collection' ? { type: 'append', resource, values: items } : createResource(resource, items),
    ],
    events: ids.map((id, index) => ({ method: 'POST', resource, id, value: items[index]! })),
    result,
  };
}
