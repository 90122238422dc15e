import type { PatchLimits } from '../../json/json-patch.js';
import { isArray, isEqual, objectFrom } from '../../json/value.js';
import { changesReplacing, type Data } from '../change.js';
import type { Dataset } from '../dataset.js';
import type { ChangeEvent, Operation, Plan } from '../operation.js';
import { planAdd } from './plan-add.js';
import { planRemove } from './plan-remove.js';
import { planUpdate } from './plan-update.js';

/** One event for each resource that would differ. */
export function eventsOfReplacing(dataset: Dataset, data: Data): ChangeEvent[] {
  return [...new Set([...dataset.names, ...data.keys()])]
    .filter((name) => !isEqual(dataset.valueOf(name), data.get(name)))
    .map((resource) => {
      const value = data.get(resource) ?? null;
      return { method: 'PUT', resource, id: null, value: isArray(value) ? null : value };
    });
}

/** Works out what an operation does to the data as it is, or throws why it cannot. */
export function plan(dataset: Dataset, operation: Operation, limits: PatchLimits): Plan {
  switch (operation.kind) {
    case 'add':
      return planAdd(dataset, operation, limits.maxDepth);
    case 'replace':
    case 'patch':
      return planUpdate(dataset, operation, limits);
    case 'remove':
      return planRemove(dataset, operation, limits.maxDepth);
    case 'replaceAll':
      return {
        changes: changesReplacing(dataset.names, operation.data),
        events: eventsOfReplacing(dataset, operation.data),
        result: { value: objectFrom([...operation.data]), name: 'data' },
      };
  }
}
