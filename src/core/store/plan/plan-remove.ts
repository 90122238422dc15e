import { Problem } from '../../errors.js';
import { getField, isArray, type JsonObject, withField } from '../../json/value.js';
import type { Change } from '../change.js';
import { getItemId } from '../ids.js';
import type { ItemLocation } from '../locate.js';
import type { ChangeEvent, Plan, RemoveOperation } from '../operation.js';
import { listForeignKeys, createUnknownRelationProblem, findReferencingRows } from '../relations.js';
import type { Row } from '../row-index.js';
import type { PlanContext } from './plan-context.js';
import { buildWriteResult, resolveTarget } from './target.js';
import { createItemEvent, planDropResource, type PlannedWrite, planNestedWrite } from './write.js';

/**
 * Finds the rows of the collection `name` that reference the item. Maps each row to the names of its foreign keys that
 * do so. It ignores a foreign key that holds an array of ids, and a row that has no id.
 */
function findChildRows({ dataset }: PlanContext, name: string, { resource, idText }: ItemLocation): Map<Row, string[]> {
  const collection = dataset.requireCollection(name);
  const children = new Map<Row, string[]>();
  for (const key of listForeignKeys(dataset, name, resource)) {
    for (const row of findReferencingRows(collection, key, idText)) {
      if (isArray(getField(row.value, key)) || getItemId(row.value, collection.idField) === undefined) continue;
      children.set(row, [...(children.get(row) ?? []), key]);
    }
  }
  return children;
}

/**
 * Plans to remove an item and its children in the collections `dependents`. A child is an item that references the
 * removed item. `conventions.orphans` decides what happens to the children in other collections.
 */
function planItemRemoval(context: PlanContext, location: ItemLocation, dependents: readonly string[]): PlannedWrite {
  const { dataset, checks } = context;
  const { orphans } = dataset.conventions;
  checks.require('remove', location.resource, location.value);
  for (const name of dependents) {
    checks.require('write', name);
    if (!dataset.collection(name)) throw createUnknownRelationProblem(dataset, name, 'to delete dependent items from');
  }

  const changes: Change[] = [];
  const events: ChangeEvent[] = [];
  const collectionsToClean = orphans === 'kept' ? [] : dataset.collectionNames;
  for (const resource of new Set([location.resource, ...dependents, ...collectionsToClean])) {
    const collection = dataset.requireCollection(resource);
    const isDependent = dependents.includes(resource);
    const rowsToRemove = new Set(resource === location.resource ? [location.row!] : []);
    for (const [row, keys] of isDependent || orphans !== 'kept' ? findChildRows(context, resource, location) : []) {
      const isRemoved = isDependent || orphans === 'removed';
      if (isDependent) checks.require('remove', resource, row.value);
      // Outside `dependents`, a child that the caller may not change is skipped. So another user's comment stays, and
      // does not block deleting a post.
      if (row === location.row || !checks.allows(isRemoved ? 'remove' : 'write', resource, row.value)) continue;
      // A foreign key that is also the id keeps its value, because no request could reach an item without an id.
      const nullableKeys = keys.filter((key) => key !== collection.idField);
      if (isRemoved) rowsToRemove.add(row);
      else if (nullableKeys.length > 0) {
        const unlinked = nullableKeys.reduce((item, key) => withField(item, key, null), row.value as JsonObject);
        const value = checks.validate(resource, row.value, unlinked);
        changes.push({ type: 'replace', resource, index: collection.indexOf(row), value });
        events.push({ method: 'PATCH', resource, id: getItemId(value, collection.idField)!, value });
      }
    }
    if (rowsToRemove.size > 0)
      changes.push({ type: 'remove', resource, indexes: [...rowsToRemove].map((row) => collection.indexOf(row)) });
    for (const { value } of rowsToRemove) events.push(createItemEvent('DELETE', resource, value, collection.idField));
  }
  return { changes, events };
}

export function planRemove(context: PlanContext, operation: RemoveOperation): Plan {
  const target = resolveTarget(context, operation);
  const result = buildWriteResult(context, target, target.value ?? null);
  if (target.kind === 'item') return { ...planItemRemoval(context, target, operation.dependents), result };
  if (operation.dependents.length > 0) {
    throw new Problem('invalid_query', 'Only an item of a top-level collection can have dependent items.');
  }
  if (target.kind === 'nested') return { ...planNestedWrite(context, target, undefined), result };
  return { ...planDropResource(target.resource, target.value ?? null), result };
}
