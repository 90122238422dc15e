import { buildObject, isArray, isEqual, type Json } from '../../json/value.js';
import { buildReplacementChanges, type Data } from '../change.js';
import type { Dataset } from '../dataset.js';
import { requireHeapForFingerprint } from '../heap-checks.js';
import { getDocumentAt } from '../locate.js';
import { requireMockEntriesUnchanged } from '../mock-entries.js';
import {
  type ChangeEvent,
  createSetEvent,
  type Operation,
  type Plan,
  type Precondition,
  type ReplaceAllOperation,
} from '../operation.js';
import { type PlanContext, validateResource } from './plan-context.js';
import { planAdd } from './plan-add.js';
import { planBulkAdd } from './plan-bulk-add.js';
import { planRemove } from './plan-remove.js';
import { planRewrite } from './plan-rewrite.js';
import { planTransaction } from './plan-transaction.js';
import { planTransform } from './plan-transform.js';
import { planUpdate } from './plan-update.js';
import { findResetChanges } from './reset-changes.js';
import { checkPrecondition } from './target.js';

/** Whether the resource `name` equals `value`. A collection is compared row by row, to avoid copying its items. */
function isResourceEqual(dataset: Dataset, name: string, value: Json | undefined): boolean {
  const collection = dataset.collection(name);
  if (!collection) return isEqual(dataset.getValue(name), value);
  return (
    isArray(value) &&
    collection.size === value.length &&
    collection.rows.every((row, index) => isEqual(row.value, value[index]))
  );
}

/**
 * Returns one event for each resource that changes when `data` replaces the resources in `replacedNames`. A replaced
 * resource that `data` lacks gets an event with the value null.
 */
export function buildReplacementEvents(dataset: Dataset, data: Data, replacedNames = dataset.names): ChangeEvent[] {
  return [...new Set([...replacedNames, ...data.keys()])]
    .filter((name) => !isResourceEqual(dataset, name, data.get(name)))
    .map((resource) => createSetEvent(resource, data.get(resource) ?? null));
}

function checkWholeDataPrecondition(dataset: Dataset, precondition: Precondition): void {
  const current = getDocumentAt(dataset, [])!;
  const comparesFingerprints = [precondition.match, precondition.noneMatch].some(Array.isArray);
  if (comparesFingerprints) requireHeapForFingerprint(current);
  checkPrecondition(precondition, current);
}

function planReplaceAll(context: PlanContext, operation: ReplaceAllOperation): Plan {
  const { dataset } = context;
  const { only, precondition } = operation;
  if (precondition?.match ?? precondition?.noneMatch) checkWholeDataPrecondition(dataset, precondition);
  const isReplaced = (name: string): boolean => only?.includes(name) ?? true;
  const entries = [...operation.data].filter(([name]) => isReplaced(name));
  const data = new Map(entries.map(([name, value]) => [name, validateResource(context, name, value)]));
  const replacedNames = dataset.names.filter(isReplaced);
  const difference = operation.savesDifference ? findResetChanges(dataset, replacedNames, data) : undefined;
  return {
    // With `only`, a resource that is in `data` is set without being dropped first, so that it keeps its position.
    changes:
      difference ??
      buildReplacementChanges(only ? replacedNames.filter((name) => !data.has(name)) : replacedNames, data),
    events: buildReplacementEvents(dataset, data, replacedNames),
    result: { value: buildObject([...data]), name: 'data' },
  };
}

function planByKind(context: PlanContext, operation: Operation): Plan {
  switch (operation.kind) {
    case 'add':
      return planAdd(context, operation);
    case 'bulkAdd':
      return planBulkAdd(context, operation);
    case 'replace':
    case 'patch':
      return planUpdate(context, operation);
    case 'remove':
      return planRemove(context, operation);
    case 'transaction':
      return planTransaction(context, operation, planByKind);
    case 'transform':
      return planTransform(context, operation);
    case 'rewrite':
      return planRewrite(context, operation);
    case 'replaceAll':
      return planReplaceAll(context, operation);
  }
}

/** Computes what an operation would do to the current data. Throws if the operation is invalid or not allowed. */
export function planOperation(context: PlanContext, operation: Operation): Plan {
  const planned = planByKind(context, operation);
  // The data can declare mock routes. Only a write that restores an earlier state may change them.
  if (operation.kind !== 'replaceAll' || !operation.isRestoring)
    requireMockEntriesUnchanged(context.dataset, planned.changes);
  return planned;
}
