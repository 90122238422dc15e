import { Problem, quote } from '../../errors.js';
import { isArray, isEqual, type Json, type JsonArray } from '../../json/value.js';
import type { Change, Data } from '../change.js';
import type { Conventions } from '../conventions.js';
import { getIdText } from '../ids.js';
import type { ChangeEvent, Plan, RewriteOperation } from '../operation.js';
import { type PlanContext, validateResource } from './plan-context.js';
import { mergeRewrite } from './merge-rewrite.js';
import { createItemEvent, planDropResource, mergeWrites, type PlannedWrite, planSetResource } from './write.js';

/**
 * Returns the item changes that turn `current` into `next`, or undefined if the order differs or a changed item has no
 * id.
 */
function diffItems(
  resource: string,
  current: JsonArray,
  next: JsonArray,
  idField: string,
  isUnchanged: (item: Json, nextItem: Json | undefined) => boolean,
): PlannedWrite | undefined {
  const nextIds = new Set(next.map((item) => getIdText(item, idField)));
  const changes: Change[] = [];
  const events: ChangeEvent[] = [];
  const removedIndexes: number[] = [];
  let nextIndex = 0;
  for (const [index, item] of current.entries()) {
    const id = getIdText(item, idField);
    const nextItem = next[nextIndex];
    if (isUnchanged(item, nextItem)) nextIndex++;
    else if (id !== undefined && nextItem !== undefined && id === getIdText(nextItem, idField)) {
      changes.push({ type: 'replace', resource, index, value: nextItem });
      events.push(createItemEvent('PUT', resource, nextItem, idField));
      nextIndex++;
    } else if (id === undefined || nextIds.has(id)) return undefined;
    else {
      removedIndexes.push(index);
      events.push(createItemEvent('DELETE', resource, item, idField));
    }
  }
  const values = next.slice(nextIndex);
  if (removedIndexes.length > 0) changes.push({ type: 'remove', resource, indexes: removedIndexes });
  if (values.length > 0) changes.push({ type: 'append', resource, values });
  for (const value of values) events.push(createItemEvent('POST', resource, value, idField));
  return events.some(({ id }) => id === null) ? undefined : { changes, events };
}

function planResourceRewrite(
  context: PlanContext,
  resource: string,
  { base, written, failsOnConflict }: RewriteOperation,
): PlannedWrite {
  const { conventions } = context.dataset;
  const onConflict = (): void => {
    if (!failsOnConflict) return;
    const detail = `Code changed ${quote(resource)} while another write did. Nothing was changed.`;
    throw new Problem('write_conflict', detail, { hint: 'Send the request again.' });
  };
  const current = context.dataset.getValue(resource);
  const merged = mergeRewrite(resource, [base.get(resource), current, written.get(resource)], conventions, onConflict);
  if (isEqual(current, merged)) return { changes: [], events: [] };
  if (merged === undefined) return planDropResource(resource, null);
  const value = validateResource(context, resource, merged);
  if (!isArray(current) || !isArray(value)) return planSetResource(resource, value);
  // Compare the items by identity (`Object.is`). Validation removes the password from an account, so an account with a
  // new password is deeply equal to the old account.
  return (
    diffItems(resource, current, value, conventions.getIdField(resource), Object.is) ?? planSetResource(resource, value)
  );
}

/** Plans to store the resources that user code changed, merged with any writes since the code read them. */
export function planRewrite(context: PlanContext, operation: RewriteOperation): Plan {
  const names = [...new Set([...operation.written.keys(), ...operation.base.keys()])];
  const writes = names.map((name) => planResourceRewrite(context, name, operation));
  return { ...mergeWrites(writes), result: { value: null, name: 'data' } };
}

/** Returns the events for changes that user code saved straight to the file with `db.write()`, bypassing the store. */
export function buildRewriteEvents(before: Data, after: Data, { getIdField }: Conventions): ChangeEvent[] {
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((resource) => {
    const current = before.get(resource);
    const next = after.get(resource);
    if (isEqual(current, next)) return [];
    if (next === undefined) return planDropResource(resource, null).events;
    const itemChanges =
      isArray(current) && isArray(next) && diffItems(resource, current, next, getIdField(resource), isEqual);
    return (itemChanges || planSetResource(resource, next)).events;
  });
}
