import { isArray, isEqual, isObject, type Json, type JsonArray } from '../../json/value.js';
import { applyChanges, type Change, copyData } from '../change.js';
import { Collection } from '../collection.js';
import type { Conventions } from '../conventions.js';
import { idOf, idTextOf } from '../ids.js';
import type { ChangeEvent, Plan, RewriteOperation } from '../operation.js';
import { rebase } from '../rebase.js';
import { type Planning, vetResource } from './guard.js';
import { newIdsFor, withId } from './new-ids.js';
import { createResource, type Write } from './write.js';

type Version = Json | undefined;

/** Code and a request may have picked one id for two new items. The code's gets another, so that both are kept. */
function withoutClashes(
  name: string,
  base: JsonArray,
  current: JsonArray,
  written: JsonArray,
  conventions: Conventions,
): JsonArray {
  const idField = conventions.idFieldOf(name);
  const [before, now] = [new Collection(base, idField), new Collection(current, idField)];
  const all = new Collection([...current, ...written], idField);
  return written.map((item) => {
    const id = idTextOf(item, idField);
    const rival = id === undefined || before.find(id) ? undefined : now.find(id);
    if (!rival || !isObject(item) || isEqual(rival.value, item)) return item;
    const renamed = withId(item, idField, newIdsFor(all, [{}], conventions.idRule, () => false)[0]!);
    all.append([renamed]);
    return renamed;
  });
}

/** What code has written, with whatever others have written since it read `base`. Where both changed an item, the code wins. */
export function mergeRewrite(
  name: string,
  [base, current, written]: readonly [Version, Version, Version],
  conventions: Conventions,
): Version {
  if (isEqual(base, current)) return written;
  const own =
    isArray(current) && isArray(written)
      ? withoutClashes(name, isArray(base) ? base : [], current, written, conventions)
      : written;
  const dataOf = (value: Version): Map<string, Json> => new Map(value === undefined ? [] : [[name, value]]);
  const merged = copyData(dataOf(own));
  applyChanges(merged, rebase([dataOf(base), dataOf(current), dataOf(own)], conventions).changes);
  return merged.get(name);
}

/** Item by item, or undefined where the order changed or an id cannot name the item. */
function itemWrites(resource: string, current: JsonArray, next: JsonArray, idField: string): Write | undefined {
  const nextIds = new Set(next.map((item) => idTextOf(item, idField)));
  const changes: Change[] = [];
  const touched: [ChangeEvent['method'], Json][] = [];
  const indexes: number[] = [];
  let at = 0;
  for (const [index, item] of current.entries()) {
    const id = idTextOf(item, idField);
    // By identity: an item that only looks the same may carry a new password.
    if (item === next[at]) at++;
    else if (id !== undefined && id === idTextOf(next[at], idField)) {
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
  const events = touched.map(([method, value]) => ({ method, resource, id: idOf(value, idField) ?? null, value }));
  return events.some(({ id }) => id === null) ? undefined : { changes, events };
}

function writeOf({ dataset, guard }: Planning, resource: string, base: Version, written: Version): Write {
  const current = dataset.valueOf(resource);
  const merged = mergeRewrite(resource, [base, current, written], dataset.conventions);
  if (isEqual(current, merged)) return { changes: [], events: [] };
  if (merged === undefined)
    return { changes: [{ type: 'drop', resource }], events: [{ method: 'DELETE', resource, id: null, value: null }] };
  const value = vetResource(dataset, guard, resource, merged);
  const byItem =
    isArray(current) && isArray(value) && itemWrites(resource, current, value, dataset.conventions.idFieldOf(resource));
  return (
    byItem || {
      changes: [createResource(resource, value)],
      events: [{ method: 'PUT', resource, id: null, value: isArray(value) ? null : value }],
    }
  );
}

export function planRewrite(planning: Planning, { base, written }: RewriteOperation): Plan {
  const names = [...new Set([...written.keys(), ...base.keys()])];
  const writes = names.map((name) => writeOf(planning, name, base.get(name), written.get(name)));
  return {
    changes: writes.flatMap(({ changes }) => changes),
    events: writes.flatMap(({ events }) => events),
    result: { value: null, name: 'data' },
  };
}
