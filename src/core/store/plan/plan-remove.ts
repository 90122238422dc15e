import { Problem } from '../../errors.js';
import { fieldOf, isArray, type JsonObject, withField } from '../../json/value.js';
import type { Change } from '../change.js';
import { idOf } from '../ids.js';
import type { ItemPlace } from '../locate.js';
import type { ChangeEvent, Plan, RemoveOperation } from '../operation.js';
import { keysTo, noRelatedCollection, rowsPointingAt } from '../relations.js';
import type { Row } from '../row-index.js';
import type { Planning } from './guard.js';
import { resultOf, targetOf } from './target.js';
import { type Write, writePart } from './write.js';

/** Maps the rows that reference an item to their foreign keys. A key that holds an array of ids is ignored. */
function childrenIn({ dataset }: Planning, name: string, { resource, idText }: ItemPlace): Map<Row, string[]> {
  const collection = dataset.collection(name)!;
  const children = new Map<Row, string[]>();
  for (const key of keysTo(dataset, name, resource)) {
    for (const row of rowsPointingAt(collection, key, idText)) {
      // Items without an id are never altered.
      if (isArray(fieldOf(row.value, key)) || idOf(row.value, collection.idField) === undefined) continue;
      children.set(row, [...(children.get(row) ?? []), key]);
    }
  }
  return children;
}

function removeItem(planning: Planning, place: ItemPlace, dependents: readonly string[]): Write {
  const { dataset, guard } = planning;
  const { orphans } = dataset.conventions;
  guard.require('remove', place.resource, place.value);
  for (const name of dependents) {
    guard.require('write', name);
    if (!dataset.collection(name)) throw noRelatedCollection(dataset, name, 'to delete dependent items from');
  }

  const changes: Change[] = [];
  const events: ChangeEvent[] = [];
  for (const resource of new Set([
    place.resource,
    ...dependents,
    ...(orphans === 'kept' ? [] : dataset.collectionNames),
  ])) {
    const collection = dataset.collection(resource)!;
    const isAsked = dependents.includes(resource);
    const doomed = new Set(resource === place.resource ? [place.row!] : []);
    for (const [row, keys] of isAsked || orphans !== 'kept' ? childrenIn(planning, resource, place) : []) {
      const isRemoved = isAsked || orphans === 'removed';
      if (isAsked) guard.require('remove', resource, row.value);
      // Skip a child that the caller may not change. Another user's comment stays, and does not block deleting a post.
      if (row === place.row || !guard.allows(isRemoved ? 'remove' : 'write', resource, row.value)) continue;
      if (isRemoved) doomed.add(row);
      else {
        const unlinked = keys.reduce((item, key) => withField(item, key, null), row.value as JsonObject);
        const value = guard.vet(resource, row.value, unlinked);
        changes.push({ type: 'replace', resource, index: collection.indexOf(row), value });
        events.push({ method: 'PATCH', resource, id: idOf(value, collection.idField)!, value });
      }
    }
    if (doomed.size > 0)
      changes.push({ type: 'remove', resource, indexes: [...doomed].map((row) => collection.indexOf(row)) });
    for (const { value } of doomed)
      events.push({ method: 'DELETE', resource, id: idOf(value, collection.idField)!, value });
  }
  return { changes, events };
}

export function planRemove(planning: Planning, operation: RemoveOperation): Plan {
  const target = targetOf(planning, operation);
  const { resource } = target;
  const result = resultOf(planning, target, target.value ?? null);
  if (target.kind === 'item') return { ...removeItem(planning, target, operation.dependents), result };
  if (operation.dependents.length > 0) {
    throw new Problem('invalid_query', 'Only an item of a top-level collection can have dependent items.');
  }
  if (target.kind === 'part') return { ...writePart(planning, target, undefined), result };
  return {
    changes: [{ type: 'drop', resource }],
    events: [{ method: 'DELETE', resource, id: null, value: target.value ?? null }],
    result,
  };
}
