import { Problem, quote } from '../../errors.js';
import { isArray, isEqual, type Json, type JsonArray } from '../../json/value.js';
import type { Change } from '../change.js';
import { getItemId, getIdText } from '../ids.js';
import { type ChangeEvent, createSetEvent, type Plan, type RewriteOperation } from '../operation.js';
import { type PlanContext, validateResource } from './guard.js';
import { mergeRewrite } from './merge-rewrite.js';
import { createResource, type PlannedWrite } from './write.js';

/** Returns the changes item by item. Returns undefined if the order changed or a changed item has no id. */
function diffItems(resource: string, current: JsonArray, next: JsonArray, idField: string): PlannedWrite | undefined {
  const nextIds = new Set(next.map((item) => getIdText(item, idField)));
  const changes: Change[] = [];
  const touched: [ChangeEvent['method'], Json][] = [];
  const indexes: number[] = [];
  let at = 0;
  for (const [index, item] of current.entries()) {
    const id = getIdText(item, idField);
    // Compare by reference, because an item that looks equal may carry a new password.
    if (item === next[at]) at++;
    else if (id !== undefined && id === getIdText(next[at], idField)) {
      changes.push({ type: 'replace', resource, index, value: next[at]! });
      touched.push(['PUT', next[at++]!]);
    } else if (id === undefined || nextIds.has(id)) return undefined;
    else {
      indexes.push(index);
      touched.push(['DELETE', item]);
    }
  }
  const values = next.slice(at);
  if (indexes.length > 0) changes.push({ type: 'remove', resource, indexes });
  if (values.length > 0) changes.push({ type: 'append', resource, values });
  for (const value of values) touched.push(['POST', value]);
  const events = touched.map(([method, value]) => ({ method, resource, id: getItemId(value, idField) ?? null, value }));
  return events.some(({ id }) => id === null) ? undefined : { changes, events };
}

function planResourceRewrite(
  { dataset, guard }: PlanContext,
  resource: string,
  { base, written, failsOnConflict }: RewriteOperation,
): PlannedWrite {
  const current = dataset.valueOf(resource);
  const merged = mergeRewrite(
    resource,
    [base.get(resource), current, written.get(resource)],
    dataset.conventions,
    () => {
      if (!failsOnConflict) return;
      throw new Problem(
        'write_conflict',
        `Code changed ${quote(resource)} while another write did. Nothing was changed.`,
        {
          hint: 'Send the request again.',
        },
      );
    },
  );
  if (isEqual(current, merged)) return { changes: [], events: [] };
  if (merged === undefined)
    return { changes: [{ type: 'drop', resource }], events: [{ method: 'DELETE', resource, id: null, value: null }] };
  const value = validateResource(dataset, guard, resource, merged);
  const byItem =
    isArray(current) && isArray(value) && diffItems(resource, current, value, dataset.conventions.idFieldOf(resource));
  return (
    byItem || {
      changes: [createResource(resource, value)],
      events: [createSetEvent(resource, value)],
    }
  );
}

export function planRewrite(context: PlanContext, operation: RewriteOperation): Plan {
  const names = [...new Set([...operation.written.keys(), ...operation.base.keys()])];
  const writes = names.map((name) => planResourceRewrite(context, name, operation));
  return {
    changes: writes.flatMap(({ changes }) => changes),
    events: writes.flatMap(({ events }) => events),
    result: { value: null, name: 'data' },
  };
}
