import { Problem, quote } from '../../errors.js';
import { applyJsonPatch, type PatchLimits } from '../../json/json-patch.js';
import { applyMergePatch } from '../../json/merge-patch.js';
import {
  describeKind,
  getField,
  isArray,
  isContainer,
  isObject,
  type Json,
  type JsonObject,
  buildObject,
} from '../../json/value.js';
import type { Change } from '../change.js';
import { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { getItemId } from '../ids.js';
import type { ItemLocation, NestedLocation, SingleObjectLocation } from '../locate.js';
import type { PatchOperation, Plan, ReplaceOperation } from '../operation.js';
import { requireMergePatch, requireObject } from './bodies.js';
import type { PlanContext } from './plan-context.js';
import { chooseIdForPut, withId } from './new-ids.js';
import { buildWriteResult, resolveTarget } from './target.js';
import {
  createItemEvent,
  createSetChange,
  prepareItem,
  requireWithinDepth,
  withParentForeignKey,
  planNestedWrite,
} from './write.js';

function applyPatch(current: Json, { format, patch }: PatchOperation, limits: PatchLimits): Json {
  if (format === 'json') return applyJsonPatch(current, patch, limits);
  if (format === 'merge') requireMergePatch(patch);
  const fields = Object.entries(requireObject(patch, 'A patch'));
  if (isObject(current))
    return format === 'merge' ? applyMergePatch(current, patch) : buildObject([...Object.entries(current), ...fields]);
  throw new Problem('invalid_patch', `A merge patch changes an object, and this is ${describeKind(current)}.`, {
    hint: 'Use PUT to replace it.',
  });
}

/** An existing item keeps its id, whatever the body says. A new item gets the id in its path. */
function withPreservedId(value: Json, current: Json | undefined, idText: string, list: Collection): JsonObject {
  const item = requireObject(value, 'An item');
  return withId(item, list.idField, getItemId(current, list.idField) ?? chooseIdForPut(idText, item, list));
}

function buildItemChange(context: PlanContext, location: ItemLocation, value: Json): { item: Json; change: Change } {
  const { dataset, checks } = context;
  const { resource, row, idText, parent } = location;
  const collection = location.collection ?? new Collection([], dataset.conventions.getIdField(resource));
  const body = withPreservedId(value, location.value, idText, collection);
  const item = prepareItem(context, resource, location.value, withParentForeignKey(body, parent));
  if (row) return { item, change: { type: 'replace', resource, index: collection.indexOf(row), value: item } };
  // Some ids may not be assigned even though no item has them, such as the id of a deleted account.
  if (checks.isRetiredId(resource, idText))
    throw new Problem('id_taken', `The ${collection.idField} ${quote(idText)} is taken.`);
  if (collection.find(idText)) {
    throw new Problem('id_taken', `The ${collection.idField} ${quote(idText)} belongs to an item of another parent.`);
  }
  return {
    item,
    change: location.collection ? { type: 'append', resource, values: [item] } : createSetChange(resource, [item]),
  };
}

/** A top-level scalar may be replaced by any scalar except null. Otherwise, the new value must be an object. */
function requireSingleValue({ value: current }: SingleObjectLocation, value: Json): Json {
  const staysScalar = !isContainer(current) && !isContainer(value) && value !== null;
  return staysScalar ? value : requireObject(value, 'A single object');
}

/** Returns the value to store inside an item. A list element keeps its id, and only an array can replace a list. */
function resolveNestedValue(dataset: Dataset, { element, name, value: current }: NestedLocation, value: Json): Json {
  if (element) {
    const list = new Collection(element.siblings, dataset.conventions.getIdField(name));
    return withPreservedId(value, current, element.idText, list);
  }
  if (!isArray(current) || isArray(value)) return value;
  throw new Problem('is_a_collection', `${quote(name)} is a list, and only an array can replace it.`, {
    hint: 'Add the id of an item to the URL, or use POST to add one.',
  });
}

/** Plans a PUT or PATCH of an item, a value inside an item, or a single object. */
export function planUpdate(context: PlanContext, operation: ReplaceOperation | PatchOperation): Plan {
  const { dataset, checks, limits } = context;
  const target = resolveTarget(context, operation);
  const { resource } = target;
  const method = operation.kind === 'replace' ? 'PUT' : 'PATCH';
  const newValue = operation.kind === 'replace' ? operation.value : applyPatch(target.value ?? null, operation, limits);
  requireWithinDepth(newValue, limits.maxDepth);

  if (target.kind === 'nested') {
    const value = resolveNestedValue(dataset, target, newValue);
    const write = planNestedWrite(context, target, value);
    // Validation may have removed the field from the item, as it does with a password. The result is then null.
    const isFieldStored = getField(write.events[0]!.value, String(target.steps[0])) !== undefined;
    return { ...write, result: buildWriteResult(context, target, isFieldStored ? value : null) };
  }
  if (target.kind === 'single') {
    const value = checks.validate(resource, target.value, requireSingleValue(target, newValue));
    return {
      changes: [createSetChange(resource, value)],
      events: [{ method, resource, id: null, value }],
      result: buildWriteResult(context, target, value),
    };
  }
  const { item, change } = buildItemChange(context, target, newValue);
  return {
    changes: [change],
    events: [createItemEvent(method, resource, item, dataset.conventions.getIdField(resource))],
    result: buildWriteResult(context, target, item),
  };
}
