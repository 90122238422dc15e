import { requireHeap } from '../../heap.js';
import { printedSizeOf } from '../../json/measure.js';
import { isEqual, objectFrom } from '../../json/value.js';
import { changesReplacing, type Data } from '../change.js';
import type { Dataset } from '../dataset.js';
import { documentAt } from '../locate.js';
import { requireMockEntriesKept } from '../mock-entries.js';
import {
  type ChangeEvent,
  eventOfSetting,
  type Operation,
  type Plan,
  type Precondition,
  type ReplaceAllOperation,
} from '../operation.js';
import { type Planning, vetResource } from './guard.js';
import { planAdd } from './plan-add.js';
import { planRemove } from './plan-remove.js';
import { planRewrite } from './plan-rewrite.js';
import { planTransform } from './plan-transform.js';
import { planUpdate } from './plan-update.js';
import { checkPrecondition } from './target.js';

/** Returns one event for each resource that differs between the dataset and `data`. */
export function eventsOfReplacing(dataset: Dataset, data: Data, replaced = dataset.names): ChangeEvent[] {
  return [...new Set([...replaced, ...data.keys()])]
    .filter((name) => !isEqual(dataset.valueOf(name), data.get(name)))
    .map((resource) => eventOfSetting(resource, data.get(resource) ?? null));
}

/** A fingerprint needs all the data as one string, which takes up to two bytes per character. */
function checkWholeData(dataset: Dataset, precondition: Precondition): void {
  const current = documentAt(dataset, [])!;
  if ([precondition.match, precondition.noneMatch].some(Array.isArray))
    requireHeap(2 * printedSizeOf(current, 0, 0), 'Checking the ETag of all the data');
  checkPrecondition(precondition, current);
}

function planReplaceAll({ dataset, guard }: Planning, { data: given, only, precondition }: ReplaceAllOperation): Plan {
  if (precondition?.match ?? precondition?.noneMatch) checkWholeData(dataset, precondition);
  const isReplaced = (name: string): boolean => only?.includes(name) ?? true;
  const entries = [...given].filter(([name]) => isReplaced(name));
  const data = new Map(entries.map(([name, value]) => [name, vetResource(dataset, guard, name, value)]));
  const replaced = dataset.names.filter(isReplaced);
  return {
    // A resource that is set without being dropped first keeps its position among the resources.
    changes: changesReplacing(only ? replaced.filter((name) => !data.has(name)) : replaced, data),
    events: eventsOfReplacing(dataset, data, replaced),
    result: { value: objectFrom([...data]), name: 'data' },
  };
}

function planOf(planning: Planning, operation: Operation): Plan {
  switch (operation.kind) {
    case 'add':
      return planAdd(planning, operation);
    case 'replace':
    case 'patch':
      return planUpdate(planning, operation);
    case 'remove':
      return planRemove(planning, operation);
    case 'transform':
      return planTransform(planning, operation);
    case 'rewrite':
      return planRewrite(planning, operation);
    case 'replaceAll':
      return planReplaceAll(planning, operation);
  }
}

/** Computes what an operation would do to the current data. Throws if the operation is invalid or not allowed. */
export function plan(planning: Planning, operation: Operation): Plan {
  const planned = planOf(planning, operation);
  if (operation.kind !== 'replaceAll' || !operation.isRestoring)
    requireMockEntriesKept(planning.dataset, planned.changes);
  return planned;
}
