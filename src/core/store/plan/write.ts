import { Problem, quote } from '../../errors.js';
import { isDeeperThan, createTooDeepError } from '../../json/measure.js';
import { getField, isArray, isObject, type Json, type JsonObject, withField, withoutField } from '../../json/value.js';
import { type Change, SCHEMA_KEY } from '../change.js';
import { getItemId, getForeignKeyIds } from '../ids.js';
import type { Parent, NestedLocation } from '../locate.js';
import { type ChangeEvent, createSetEvent, type Plan } from '../operation.js';
import { withTimestamps } from '../timestamps.js';
import type { PlanContext } from './plan-context.js';

/** The part of a plan that lists the changes to store and the events to publish. */
export type PlannedWrite = Omit<Plan, 'result'>;

/** Throws if a value is nested too deeply. A data file with such a value could not be loaded again. */
export function requireWithinDepth<T extends Json>(value: T, maxDepth: number): T {
  if (isDeeperThan(value, maxDepth)) throw createTooDeepError('The result', maxDepth);
  return value;
}

/** Returns the change that creates or replaces a whole resource. Throws if the name is reserved. */
export function createSetChange(resource: string, value: Json): Change {
  if (resource === SCHEMA_KEY || resource === '') {
    throw new Problem('reserved_name', `${quote(resource)} cannot be the name of a resource.`);
  }
  return { type: 'set', resource, value };
}

/** Plans to create or replace a whole resource. It changes nothing itself. */
export function planSetResource(resource: string, value: Json): PlannedWrite {
  return { changes: [createSetChange(resource, value)], events: [createSetEvent(resource, value)] };
}

/** Plans to remove a whole resource. `oldValue` is published in the event, and is null for a collection. */
export function planDropResource(resource: string, oldValue: Json): PlannedWrite {
  return { changes: [{ type: 'drop', resource }], events: [{ method: 'DELETE', resource, id: null, value: oldValue }] };
}

export function mergeWrites(writes: readonly PlannedWrite[]): PlannedWrite {
  return { changes: writes.flatMap(({ changes }) => changes), events: writes.flatMap(({ events }) => events) };
}

/** The event's id is null if the item has no id. A write can reach such an item only by its position. */
export function createItemEvent(
  method: ChangeEvent['method'],
  resource: string,
  item: Json,
  idField: string,
): ChangeEvent {
  return { method, resource, id: getItemId(item, idField) ?? null, value: item };
}

/**
 * Sets an item's foreign key to the parent in the request path, such as `postId: 1` for `posts/1/comments`. If the key
 * holds an array, or is missing and has a name such as `postIds`, the id is appended unless the array already has it.
 */
export function withParentForeignKey(item: JsonObject, parent: Parent | undefined): JsonObject {
  if (parent?.foreignKey === undefined) return item;
  const { foreignKey, id } = parent;
  const ids = getField(item, foreignKey) ?? (/ids$/i.test(foreignKey) ? [] : undefined);
  if (!isArray(ids)) return withField(item, foreignKey, id);
  return getForeignKeyIds(item, foreignKey).includes(String(id)) ? item : withField(item, foreignKey, [...ids, id]);
}

/** Returns the item to store: with its timestamps, and validated. `before` is undefined for a new item. */
export function prepareItem(
  { dataset, checks }: PlanContext,
  resource: string,
  before: Json | undefined,
  item: Json,
): Json {
  return checks.validate(resource, before, withTimestamps(dataset.conventions.timestamps, before, item));
}

function withValueAtSteps(
  outer: Json | undefined,
  steps: NestedLocation['steps'],
  value: Json | undefined,
): Json | undefined {
  const [step, ...rest] = steps;
  if (step === undefined) return value;
  if (isArray(outer) && typeof step === 'number') {
    const inner = withValueAtSteps(outer[step], rest, value);
    return inner === undefined ? outer.toSpliced(step, 1) : outer.toSpliced(step, 1, inner);
  }
  const key = String(step);
  if (!isObject(outer)) throw new Problem('path_not_found', `Only an object can have a field ${quote(key)}.`);
  const inner = withValueAtSteps(getField(outer, key), rest, value);
  return inner === undefined ? withoutField(outer, key) : withField(outer, key, inner);
}

/** Plans to set a value inside an item, or with `undefined` to remove it. */
export function planNestedWrite(context: PlanContext, location: NestedLocation, value: Json | undefined): PlannedWrite {
  const { resource, collection, row, steps } = location;
  const changed = requireWithinDepth(withValueAtSteps(row.value, steps, value)!, context.limits.maxDepth);
  const item = prepareItem(context, resource, row.value, changed);
  return {
    changes: [{ type: 'replace', resource, index: collection.indexOf(row), value: item }],
    // The item itself is neither created nor removed, so the event is always a PATCH.
    events: [createItemEvent('PATCH', resource, item, collection.idField)],
  };
}
