import { Problem, quote } from '../../errors.js';
import { tooDeep } from '../../json/measure.js';
import { addNumbers, isNumber } from '../../json/number.js';
import { valueAt, withValueAt } from '../../json/places.js';
import { describeKind, isArray, type Json } from '../../json/value.js';
import type { Change } from '../change.js';
import { documentAt, type Path } from '../locate.js';
import { eventOfSetting, type Plan, type Transform, type TransformOperation } from '../operation.js';
import { CollectionDraft } from './collection-draft.js';
import { type Planning, vetResource } from './guard.js';
import { checkPrecondition } from './target.js';
import { createResource, requireDepth, type Write } from './write.js';

/** A resource that is being changed: a collection item by item, or a whole value (undefined if it does not exist). */
type Draft = CollectionDraft | { readonly whole: Json | undefined };

function outcomeOf(transform: Transform, current: Json | undefined, path: Path): Json | undefined {
  const refuse = (reason: string): never => {
    throw new Problem('document_conflict', `${quote(path.join('/'))} ${reason}. Nothing was changed.`);
  };
  switch (transform.op) {
    case 'set':
      return transform.value;
    case 'default':
      return current ?? transform.value;
    case 'remove':
      return current === undefined ? refuse('does not exist, so it cannot be removed') : undefined;
    case 'add':
      if (current !== undefined && !isNumber(current))
        return refuse(`is ${describeKind(current)}, so nothing can be added to it`);
      return addNumbers(current ?? 0, transform.amount) ?? refuse('cannot hold that sum exactly');
  }
}

function applied(draft: Draft, transform: Transform, path: Path): Draft {
  const edit =
    (from: number) =>
    (value: Json | undefined): Json | undefined =>
      withValueAt(value, path, outcomeOf(transform, valueAt(value, path.slice(from)), path), from);
  if (!(draft instanceof CollectionDraft)) return { whole: edit(1)(draft.whole) };
  if (path.length === 1) return { whole: edit(1)(draft.items) };
  draft.change(path[1]!, edit(2));
  return draft;
}

function finishWhole({ dataset, guard, limits }: Planning, resource: string, whole: Json | undefined): Write {
  const before = dataset.collection(resource) ? null : dataset.valueOf(resource);
  guard.require('write', resource, before);
  if (whole === undefined) {
    const changes: Change[] = before === undefined ? [] : [{ type: 'drop', resource }];
    return { changes, events: changes.map(() => ({ method: 'DELETE', resource, id: null, value: before ?? null })) };
  }
  const value = vetResource(dataset, guard, resource, requireDepth(whole, limits.maxDepth + Number(isArray(whole))));
  return {
    changes: [createResource(resource, value)],
    events: [eventOfSetting(resource, value)],
  };
}

/** Plans the transforms as one atomic write. No transform may target the root itself. */
export function planTransform(
  planning: Planning,
  { path, transforms, precondition, mustExist }: TransformOperation,
): Plan {
  const { dataset, guard, limits } = planning;
  // Positions are only meaningful to a caller who sees every item. Null is an item that no owner rule matches.
  const sampleOf = (name: string): Json => (dataset.collection(name) ? null : (dataset.valueOf(name) ?? null));
  const current = (): Json | undefined =>
    documentAt(dataset, path, (name) => guard.allows('read', name, sampleOf(name)));
  const places = transforms.map((transform) => [...path, ...transform.path]);
  for (const [name] of [path, ...places]) if (name !== undefined) guard.require('read', name, sampleOf(name));
  const before = current();
  if (precondition) checkPrecondition(precondition, before);
  if (mustExist && before === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);

  const drafts = new Map<string, Draft>();
  places.forEach((place, index) => {
    if (place.length > limits.maxDepth) throw tooDeep('The path', limits.maxDepth);
    const collection = dataset.collection(place[0]!);
    const draft =
      drafts.get(place[0]!) ?? (collection ? new CollectionDraft(collection) : { whole: dataset.valueOf(place[0]!) });
    drafts.set(place[0]!, applied(draft, transforms[index]!, place));
  });
  const writes = Array.from(drafts, ([name, draft]) =>
    draft instanceof CollectionDraft ? draft.finish(planning, name) : finishWhole(planning, name, draft.whole),
  );
  const changes = writes.flatMap((write) => write.changes);

  const undo = dataset.apply(changes);
  const value = current() ?? null;
  undo();
  const result = { value: mustExist ? before! : value, name: path.at(-1) ?? 'data', isNew: before === undefined };
  return { changes, events: writes.flatMap((write) => write.events), result };
}
