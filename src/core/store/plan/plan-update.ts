import { Problem, quote } from '../../errors.js';
import { applyJsonPatch, type PatchLimits } from '../../json/json-patch.js';
import { applyMergePatch } from '../../json/merge-patch.js';
import {
  describeKind,
  fieldOf,
  isArray,
  isContainer,
  isObject,
  type Json,
  type JsonObject,
  objectFrom,
} from '../../json/value.js';
import type { Change } from '../change.js';
import { Collection } from '../collection.js';
import type { Dataset } from '../dataset.js';
import { idOf } from '../ids.js';
import type { ItemPlace, PartPlace, SinglePlace } from '../locate.js';
import type { PatchOperation, Plan, ReplaceOperation } from '../operation.js';
import { requireMergePatch, requireObject } from './bodies.js';
import type { Planning } from './guard.js';
import { idFromPath, withId } from './new-ids.js';
import { resultOf, targetOf } from './target.js';
import { createResource, requireDepth, withParent, writePart } from './write.js';

function patched(current: Json, { format, patch }: PatchOperation, limits: PatchLimits): Json {
  if (format === 'json') return applyJsonPatch(current, patch, limits);
  if (format === 'merge') requireMergePatch(patch);
  const fields = Object.entries(requireObject(patch, 'A patch'));
  if (isObject(current))
    return format === 'merge' ? applyMergePatch(current, patch) : objectFrom([...Object.entries(current), ...fields]);
  throw new Problem('invalid_patch', `A merge patch changes an object, and this is ${describeKind(current)}.`, {
    hint: 'Use PUT to replace it.',
  });
}

/** An existing item keeps its id, whatever the body says. A new item gets the id in its path. */
function identified(value: Json, current: Json | undefined, idText: string, list: Collection): JsonObject {
  const item = requireObject(value, 'An item');
  return withId(item, list.idField, idOf(current, list.idField) ?? idFromPath(idText, item, list));
}

function itemChange({ dataset, guard }: Planning, place: ItemPlace, value: Json): { item: Json; change: Change } {
  const { resource, row, idText, parent } = place;
  const collection = place.collection ?? new Collection([], dataset.conventions.idFieldOf(resource));
  const body = identified(value, place.value, idText, collection);
  const item = guard.vet(resource, place.value, withParent(body, parent));
  if (row) return { item, change: { type: 'replace', resource, index: collection.indexOf(row), value: item } };
  if (guard.isRetired(resource, idText))
    throw new Problem('id_taken', `The ${collection.idField} ${quote(idText)} is taken.`);
  if (collection.find(idText)) {
    throw new Problem('id_taken', `The ${collection.idField} ${quote(idText)} belongs to an item of another parent.`);
  }
  return {
    item,
    change: place.collection ? { type: 'append', resource, values: [item] } : createResource(resource, [item]),
  };
}

/** A top-level scalar may be replaced by another scalar. In every other case, the new value must be an object. */
function singleValue({ value: current }: SinglePlace, value: Json): Json {
  const staysScalar = !isContainer(current) && !isContainer(value) && value !== null;
  return staysScalar ? value : requireObject(value, 'A single object');
}

function partValue(dataset: Dataset, { element, name, value: current }: PartPlace, value: Json): Json {
  if (element) {
    return identified(
      value,
      current,
      element.idText,
      new Collection(element.siblings, dataset.conventions.idFieldOf(name)),
    );
  }
  if (!isArray(current) || isArray(value)) return value;
  throw new Problem('is_a_collection', `${quote(name)} is a list, and only an array can replace it.`, {
    hint: 'Add the id of an item to the URL, or use POST to add one.',
  });
}

export function planUpdate(planning: Planning, operation: ReplaceOperation | PatchOperation): Plan {
  const { dataset, guard, limits } = planning;
  const target = targetOf(planning, operation);
  const { resource } = target;
  const method = operation.kind === 'replace' ? 'PUT' : 'PATCH';
  const given = operation.kind === 'replace' ? operation.value : patched(target.value ?? null, operation, limits);
  requireDepth(given, limits.maxDepth);

  if (target.kind === 'part') {
    const value = partValue(dataset, target, given);
    const write = writePart(planning, target, value);
    // The guard may have removed the field, for example a password.
    const isKept = fieldOf(write.events[0]!.value, String(target.steps[0])) !== undefined;
    return { ...write, result: resultOf(planning, target, isKept ? value : null) };
  }
  if (target.kind === 'single') {
    const value = guard.vet(resource, target.value, singleValue(target, given));
    return {
      changes: [createResource(resource, value)],
      events: [{ method, resource, id: null, value }],
      result: resultOf(planning, target, value),
    };
  }
  const { item, change } = itemChange(planning, target, given);
  const id = idOf(item, dataset.conventions.idFieldOf(resource))!;
  return {
    changes: [change],
    events: [{ method, resource, id, value: item }],
    result: resultOf(planning, target, item),
  };
}
