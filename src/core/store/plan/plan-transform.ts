import { Problem, quote } from '../../errors.js';
import { createTooDeepError } from '../../json/measure.js';
import { addNumbers, isNumber } from '../../json/number.js';
import { getValueAt, withValueAt } from '../../json/paths.js';
import { describeKind, isArray, type Json } from '../../json/value.js';
import { getDocumentAt, type Path } from '../locate.js';
import type { Plan, Transform, TransformOperation } from '../operation.js';
import { CollectionDraft } from './collection-draft.js';
import { type PlanContext, validateResource } from './plan-context.js';
import { checkPrecondition } from './target.js';
import { planDropResource, mergeWrites, type PlannedWrite, requireWithinDepth, planSetResource } from './write.js';

/** A resource that is being changed: a collection item by item, or a whole value (undefined if it does not exist). */
type ResourceDraft = CollectionDraft | { readonly whole: Json | undefined };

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

function applyTransform(draft: ResourceDraft, transform: Transform, path: Path): ResourceDraft {
  // `value` is what the first `depth` segments of the path lead to.
  const edit = (value: Json | undefined, depth: number): Json | undefined =>
    withValueAt(value, path, computeNewValue(transform, getValueAt(value, path.slice(depth)), path), depth);
  if (!(draft instanceof CollectionDraft)) return { whole: edit(draft.whole, 1) };
  const [, position] = path;
  if (position === undefined) return { whole: edit(draft.items, 1) };
  draft.change(position, (item) => edit(item, 2));
  return draft;
}

function planWholeResourceWrite(context: PlanContext, resource: string, whole: Json | undefined): PlannedWrite {
  const { dataset, checks, limits } = context;
  // The caller must be allowed to write every item of a collection. To check that, null is passed as the item: null has
  // no owner, so it fails every rule that allows only an item's owner.
  const before = dataset.collection(resource) ? null : dataset.getValue(resource);
  checks.require('write', resource, before);
  if (whole === undefined)
    return before === undefined ? { changes: [], events: [] } : planDropResource(resource, before);
  // The array of a collection does not count as a level.
  requireWithinDepth(whole, isArray(whole) ? limits.maxDepth + 1 : limits.maxDepth);
  return planSetResource(resource, validateResource(context, resource, whole));
}

/** Plans the transforms as one atomic write. No transform may target the root itself. */
export function planTransform(
  context: PlanContext,
  { path, transforms, precondition, mustExist }: TransformOperation,
): Plan {
  const { dataset, checks, limits } = context;
  // A transform addresses items by position, so the caller must be allowed to see every item of a collection. To check
  // that, null is passed as the item: null has no owner, so it fails every rule that allows only an item's owner.
  const getValueForAccessCheck = (name: string): Json =>
    dataset.collection(name) ? null : (dataset.getValue(name) ?? null);
  const readTarget = (): Json | undefined =>
    getDocumentAt(dataset, path, (name) => checks.allows('read', name, getValueForAccessCheck(name)));
  const steps = transforms.map((transform) => ({ transform, fullPath: [...path, ...transform.path] }));
  for (const [name] of [path, ...steps.map(({ fullPath }) => fullPath)])
    if (name !== undefined) checks.require('read', name, getValueForAccessCheck(name));
  const before = readTarget();
  if (precondition) checkPrecondition(precondition, before);
  if (mustExist && before === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);

  const drafts = new Map<string, ResourceDraft>();
  for (const { transform, fullPath } of steps) {
    if (fullPath.length > limits.maxDepth) throw createTooDeepError('The path', limits.maxDepth);
    const name = fullPath[0]!;
    const collection = dataset.collection(name);
    const draft =
      drafts.get(name) ?? (collection ? new CollectionDraft(collection) : { whole: dataset.getValue(name) });
    drafts.set(name, applyTransform(draft, transform, fullPath));
  }
  const writes = Array.from(drafts, ([name, draft]) =>
    draft instanceof CollectionDraft ? draft.finish(context, name) : planWholeResourceWrite(context, name, draft.whole),
  );
  const { changes, events } = mergeWrites(writes);

  // The changes are applied for a moment, only to read the result.
  const undo = dataset.apply(changes);
  const after = readTarget();
  undo();
  const value = (mustExist ? before : after) ?? null;
  return { changes, events, result: { value, name: path.at(-1) ?? 'data', isNew: before === undefined } };
}
