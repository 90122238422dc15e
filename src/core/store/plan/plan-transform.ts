import { Problem, quote } from '../../errors.js';
import { tooDeepError } from '../../json/measure.js';
import { addNumbers, isNumber } from '../../json/number.js';
import { getValueAt, withValueAt } from '../../json/paths.js';
import { describeKind, isArray, type Json } from '../../json/value.js';
import type { Change } from '../change.js';
import { getDocumentAt, type Path } from '../locate.js';
import { createSetEvent, type Plan, type Transform, type TransformOperation } from '../operation.js';
import { CollectionDraft } from './collection-draft.js';
import { type PlanContext, validateResource } from './guard.js';
import { checkPrecondition } from './target.js';
import { createResource, requireDepth, type PlannedWrite } from './write.js';

/** A resource that is being changed: a collection item by item, or a whole value (undefined if it does not exist). */
type Draft = CollectionDraft | { readonly whole: Json | undefined };

function computeNewValue(transform: Transform, current: Json | undefined, path: Path): Json | undefined {
  const throwConflict = (reason: string): never => {
    throw new Problem('document_conflict', `${quote(path.join('/'))} ${reason}. Nothing was changed.`);
  };
  switch (transform.op) {
    case 'set':
      return transform.value;
    case 'default':
      return current ?? transform.value;
    case 'remove':
      return current === undefined ? throwConflict('does not exist, so it cannot be removed') : undefined;
    case 'add':
      if (current !== undefined && !isNumber(current))
        return throwConflict(`is ${describeKind(current)}, so nothing can be added to it`);
      return addNumbers(current ?? 0, transform.amount) ?? throwConflict('cannot hold that sum exactly');
  }
}

function applyTransform(draft: Draft, transform: Transform, path: Path): Draft {
  const edit =
    (from: number) =>
    (value: Json | undefined): Json | undefined =>
      withValueAt(value, path, computeNewValue(transform, getValueAt(value, path.slice(from)), path), from);
  if (!(draft instanceof CollectionDraft)) return { whole: edit(1)(draft.whole) };
  if (path.length === 1) return { whole: edit(1)(draft.items) };
  draft.change(path[1]!, edit(2));
  return draft;
}

function finishWhole({ dataset, guard, limits }: PlanContext, resource: string, whole: Json | undefined): PlannedWrite {
  const before = dataset.collection(resource) ? null : dataset.valueOf(resource);
  guard.require('write', resource, before);
  if (whole === undefined) {
    const changes: Change[] = before === undefined ? [] : [{ type: 'drop', resource }];
    return { changes, events: changes.map(() => ({ method: 'DELETE', resource, id: null, value: before ?? null })) };
  }
  const value = validateResource(
    dataset,
    guard,
    resource,
    requireDepth(whole, limits.maxDepth + Number(isArray(whole))),
  );
  return {
    changes: [createResource(resource, value)],
    events: [createSetEvent(resource, value)],
  };
}

/** Plans the transforms as one atomic write. No transform may target the root itself. */
export function planTransform(
  context: PlanContext,
  { path, transforms, precondition, mustExist }: TransformOperation,
): Plan {
  const { dataset, guard, limits } = context;
  // Positions are only meaningful to a caller who sees every item. Null is an item that no owner rule matches.
  const getValueForAccessCheck = (name: string): Json =>
    dataset.collection(name) ? null : (dataset.valueOf(name) ?? null);
  const current = (): Json | undefined =>
    getDocumentAt(dataset, path, (name) => guard.allows('read', name, getValueForAccessCheck(name)));
  const places = transforms.map((transform) => [...path, ...transform.path]);
  for (const [name] of [path, ...places])
    if (name !== undefined) guard.require('read', name, getValueForAccessCheck(name));
  const before = current();
  if (precondition) checkPrecondition(precondition, before);
  if (mustExist && before === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);

  const drafts = new Map<string, Draft>();
  places.forEach((place, index) => {
    if (place.length > limits.maxDepth) throw tooDeepError('The path', limits.maxDepth);
    const collection = dataset.collection(place[0]!);
    const draft =
      drafts.get(place[0]!) ?? (collection ? new CollectionDraft(collection) : { whole: dataset.valueOf(place[0]!) });
    drafts.set(place[0]!, applyTransform(draft, transforms[index]!, place));
  });
  const writes = Array.from(drafts, ([name, draft]) =>
    draft instanceof CollectionDraft ? draft.finish(context, name) : finishWhole(context, name, draft.whole),
  );
  const changes = writes.flatMap((write) => write.changes);

  const undo = dataset.apply(changes);
  const value = current() ?? null;
  undo();
  const result = { value: mustExist ? before! : value, name: path.at(-1) ?? 'data', isNew: before === undefined };
  return { changes, events: writes.flatMap((write) => write.events), result };
}
