import { Problem, quote } from '../../errors.js';
import { toSingular } from '../../inflect.js';
import { computeFingerprint } from '../../json/fingerprint.js';
import { stringify } from '../../json/stringify.js';
import { getField, type Json, buildObject } from '../../json/value.js';
import type { Dataset } from '../dataset.js';
import { type CollectionPlace, locate, createNotFoundProblem, type Path, type Place } from '../locate.js';
import type {
  Fingerprints,
  PatchOperation,
  Precondition,
  RemoveOperation,
  ReplaceOperation,
  WriteResult,
} from '../operation.js';
import { isTimestampField } from '../timestamps.js';
import type { PlanContext } from './guard.js';

/** What a PUT, PATCH or DELETE applies to: an item, a value inside an item, or a single object. */
type Target = Exclude<Place, CollectionPlace>;

/** Whether the value exists and matches one of the fingerprints. A fingerprint is the hash in an ETag. */
function matchesFingerprint(current: Json | undefined, fingerprints: Fingerprints): boolean {
  return (
    current !== undefined && (fingerprints === '*' || fingerprints.includes(computeFingerprint(stringify(current))))
  );
}

export function checkPrecondition({ match, noneMatch, hint }: Precondition, current: Json | undefined): void {
  if (match && !matchesFingerprint(current, match)) {
    throw new Problem('precondition_failed', 'If-Match does not name the current version. Nothing was changed.', {
      hint: hint ?? 'GET the same URL, with no query, for the current value and its ETag.',
    });
  }
  if (noneMatch && matchesFingerprint(current, noneMatch)) {
    throw new Problem('precondition_failed', 'If-None-Match rules out what is stored there. Nothing was changed.');
  }
}

/** Returns true if the target is the id field of an item or of a nested item. */
function isIdField(dataset: Dataset, target: Target): boolean {
  if (target.kind !== 'part') return false;
  const { steps, collection } = target;
  if (steps.length === 1) return steps[0] === collection.idField;
  // The steps to a nested item's id end with the list's name, a position and the id field: `['tags', 0, 'id']`.
  return typeof steps.at(-2) === 'number' && steps.at(-1) === dataset.conventions.getIdField(String(steps.at(-3)));
}

/** Returns the item or single object that is at a location or contains it. Returns undefined for a collection. */
function getEnclosingValue(place: Place): Json | undefined {
  if (place.kind === 'collection') return undefined;
  return place.kind === 'part' ? place.row.value : place.value;
}

/**
 * Resolves the path of a write, and checks access at each step. The access error comes first, so that an error such as
 * a 404 cannot reveal data that the caller may not see.
 */
export function locateForWrite({ dataset, guard }: PlanContext, path: Path): Place {
  // A longer path, such as `posts/1/comments`, may write to another collection, and only read the first.
  guard.require(path.length > 2 ? 'read' : 'write', path[0]!);
  const place = locate(dataset, path, 'write', (resource, item) => guard.require('read', resource, item));
  guard.require('write', place.resource, getEnclosingValue(place));
  return place;
}

/**
 * Finds an operation's target, and checks access and preconditions. The target's `value` is undefined only for a PUT
 * that may create it.
 */
export function resolveTarget(
  context: PlanContext,
  operation: ReplaceOperation | PatchOperation | RemoveOperation,
): Target {
  const { dataset, guard } = context;
  const place = locateForWrite(context, operation.path);
  if (place.kind === 'collection') {
    throw new Problem('is_a_collection', `${quote(place.resource)} is a collection.`, {
      hint: 'Add the id of an item to the URL.',
    });
  }
  const mayCreate = operation.kind === 'replace' && operation.createsMissing;
  if (place.value === undefined && !mayCreate) throw createNotFoundProblem(dataset, place);
  const { match, noneMatch } = operation.precondition ?? {};
  const isJsonPatch = operation.kind === 'patch' && operation.format === 'json';
  const revealsValue = match !== undefined || Array.isArray(noneMatch) || isJsonPatch;
  // Whether an ETag comparison or a JSON Patch succeeds reveals something about the value, so both need read access.
  if (revealsValue) guard.require('read', place.resource, getEnclosingValue(place));
  if (isIdField(dataset, place)) throw new Problem('invalid_id', 'An id cannot be changed or removed.');
  if (place.kind === 'part' && isTimestampField(dataset.conventions.timestamps, place.steps[0]))
    throw new Problem('forbidden', `${quote(place.name)} is a timestamp, which only the server sets.`);
  if (operation.precondition) checkPrecondition(operation.precondition, place.value);
  return place;
}

function getTargetName(target: Target): string {
  if (target.kind === 'part') return target.element ? toSingular(target.name) : target.name;
  return target.kind === 'item' ? toSingular(target.resource) : target.resource;
}

/** Builds the result of a write. A caller who may write an item but not read it gets only the item's id back. */
export function buildWriteResult({ dataset, guard }: PlanContext, target: Target, value: Json): WriteResult {
  const idField = target.kind === 'item' ? dataset.conventions.getIdField(target.resource) : undefined;
  const isShown =
    target.kind === 'part' || target.value === undefined || guard.allows('read', target.resource, target.value);
  const idOnly = buildObject(idField === undefined ? [] : [[idField, getField(value, idField) ?? null]]);
  return { value: isShown ? value : idOnly, name: getTargetName(target), idField };
}
