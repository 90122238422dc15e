import { Problem, quote } from '../../errors.js';
import { toSingular } from '../../inflect.js';
import { computeFingerprint } from '../../json/fingerprint.js';
import { stringify } from '../../json/stringify.js';
import { getField, type Json, buildObject } from '../../json/value.js';
import type { Dataset } from '../dataset.js';
import { type CollectionLocation, locate, createNotFoundProblem, type Path, type DataLocation } from '../locate.js';
import type {
  Fingerprints,
  PatchOperation,
  Precondition,
  RemoveOperation,
  ReplaceOperation,
  WriteResult,
} from '../operation.js';
import { isTimestampField } from '../timestamps.js';
import type { PlanContext } from './plan-context.js';

/** What a PUT, PATCH or DELETE applies to: an item, a value inside an item, or a single object. */
type Target = Exclude<DataLocation, CollectionLocation>;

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
  if (target.kind !== 'nested') return false;
  const { steps, collection } = target;
  if (steps.length === 1) return steps[0] === collection.idField;
  // The steps to a nested item's id end with the list's name, a position and the id field: `['tags', 0, 'id']`.
  return typeof steps.at(-2) === 'number' && steps.at(-1) === dataset.conventions.getIdField(String(steps.at(-3)));
}

/** Returns the item or single object that is at a location or contains it. Returns undefined for a collection. */
function getEnclosingValue(location: DataLocation): Json | undefined {
  if (location.kind === 'collection') return undefined;
  return location.kind === 'nested' ? location.row.value : location.value;
}

/**
 * Resolves the path of a write, and checks access at each step. The access error comes first, so that an error such as
 * a 404 cannot reveal data that the caller may not see.
 */
export function locateForWrite({ dataset, checks }: PlanContext, path: Path): DataLocation {
  // A longer path, such as `posts/1/comments`, may write to another collection, and only read the first.
  checks.require(path.length > 2 ? 'read' : 'write', path[0]!);
  const location = locate(dataset, path, 'write', (resource, item) => checks.require('read', resource, item));
  checks.require('write', location.resource, getEnclosingValue(location));
  return location;
}

/**
 * Finds an operation's target, and checks access and preconditions. The target's `value` is undefined only for a PUT
 * that may create it.
 */
export function resolveTarget(
  context: PlanContext,
  operation: ReplaceOperation | PatchOperation | RemoveOperation,
): Target {
  const { dataset, checks } = context;
  const location = locateForWrite(context, operation.path);
  if (location.kind === 'collection') {
    throw new Problem('is_a_collection', `${quote(location.resource)} is a collection.`, {
      hint: 'Add the id of an item to the URL.',
    });
  }
  const mayCreate = operation.kind === 'replace' && operation.createsMissing;
  if (location.value === undefined && !mayCreate) throw createNotFoundProblem(dataset, location);
  const { match, noneMatch } = operation.precondition ?? {};
  const isJsonPatch = operation.kind === 'patch' && operation.format === 'json';
  const revealsValue = match !== undefined || Array.isArray(noneMatch) || isJsonPatch;
  // Whether an ETag comparison or a JSON Patch succeeds reveals something about the value, so both need read access.
  if (revealsValue) checks.require('read', location.resource, getEnclosingValue(location));
  if (isIdField(dataset, location)) throw new Problem('invalid_id', 'An id cannot be changed or removed.');
  if (location.kind === 'nested' && isTimestampField(dataset.conventions.timestamps, location.steps[0]))
    throw new Problem('forbidden', `${quote(location.name)} is a timestamp, which only the server sets.`);
  if (operation.precondition) checkPrecondition(operation.precondition, location.value);
  return location;
}

function getTargetName(target: Target): string {
  if (target.kind === 'nested') return target.element ? toSingular(target.name) : target.name;
  return target.kind === 'item' ? toSingular(target.resource) : target.resource;
}

/**
 * Builds the result of a write. A caller who may write an existing item but not read it gets only the item's id back.
 * For a single object, that caller gets `{}`. A new or nested value is always returned whole.
 */
export function buildWriteResult({ dataset, checks }: PlanContext, target: Target, value: Json): WriteResult {
  const idField = target.kind === 'item' ? dataset.conventions.getIdField(target.resource) : undefined;
  const isShown =
    target.kind === 'nested' || target.value === undefined || checks.allows('read', target.resource, target.value);
  const idOnly = buildObject(idField === undefined ? [] : [[idField, getField(value, idField) ?? null]]);
  return { value: isShown ? value : idOnly, name: getTargetName(target), idField };
}
