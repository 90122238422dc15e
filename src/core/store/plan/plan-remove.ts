import { Problem } from '../../errors.js';
import type { Change } from '../change.js';
import type { Dataset } from '../dataset.js';
import { idOf } from '../ids.js';
import type { ItemPlace } from '../locate.js';
import type { ChangeEvent, Plan, RemoveOperation } from '../operation.js';
import { foreignKeyTo, noRelatedCollection, rowsPointingAt } from '../relations.js';
import { nameOf, targetOf } from './target.js';
import { type Write, writePart } from './write.js';

function removeItem(
  dataset: Dataset,
  { resource: owner, row, idText }: ItemPlace,
  dependents: readonly string[],
): Write {
  const doomed = new Map([[owner, new Set([row!])]]);
  for (const name of dependents) {
    const children = dataset.collection(name);
    if (!children) throw noRelatedCollection(dataset, name, 'to delete dependent items from');
    const rows = rowsPointingAt(children, foreignKeyTo(dataset, owner), idText);
    doomed.set(name, new Set([...(doomed.get(name) ?? []), ...rows]));
  }

  const changes: Change[] = [];
  const events: ChangeEvent[] = [];
  for (const [resource, rows] of doomed) {
    const collection = dataset.collection(resource)!;
    const indexes: number[] = [];
    for (const each of rows) {
      const id = idOf(each.value, collection.idField);
      // Items without an id are never altered.
      if (id === undefined) continue;
      indexes.push(collection.indexOf(each));
      events.push({ method: 'DELETE', resource, id, value: each.value });
    }
    if (indexes.length > 0) changes.push({ type: 'remove', resource, indexes });
  }
  return { changes, events };
}

export function planRemove(dataset: Dataset, operation: RemoveOperation, maxDepth: number): Plan {
  const target = targetOf(dataset, operation);
  const { resource } = target;
  const result = { value: target.value ?? null, name: nameOf(target) };
  if (target.kind === 'item') return { ...removeItem(dataset, target, operation.dependents), result };
  if (operation.dependents.length > 0) {
    throw new Problem('invalid_query', 'Only an item of a top-level collection can have dependent items.');
  }
  if (target.kind === 'part') return { ...writePart(target, undefined, maxDepth), result };
  return {
    changes: [{ type: 'drop', resource }],
    events: [{ method: 'DELETE', resource, id: null, value: result.value }],
    result,
  };
}
