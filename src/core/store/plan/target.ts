import { Problem, quote } from '../../errors.js';
import { singularOf } from '../../inflect.js';
import { fingerprintOf } from '../../json/fingerprint.js';
import { stringify } from '../../json/stringify.js';
import type { Json } from '../../json/value.js';
import type { Dataset } from '../dataset.js';
import { type CollectionPlace, locate, notFound, type Place } from '../locate.js';
import type { Fingerprints, PatchOperation, Precondition, RemoveOperation, ReplaceOperation } from '../operation.js';

export type Target = Exclude<Place, CollectionPlace>;

function isAmong(current: Json | undefined, fingerprints: Fingerprints): boolean {
  return current !== undefined && (fingerprints === '*' || fingerprints.includes(fingerprintOf(stringify(current))));
}

function check({ match, noneMatch }: Precondition, current: Json | undefined): void {
  if (match && !isAmong(current, match)) {
    throw new Problem('precondition_failed', 'If-Match does not name the current version. Nothing was changed.', {
      hint: 'GET the same URL, with no query, for the current value and its ETag.',
    });
  }
  if (noneMatch && isAmong(current, noneMatch)) {
    throw new Problem('precondition_failed', 'If-None-Match rules out what is stored there. Nothing was changed.');
  }
}

/** Whether a part is the id of its item, or of a nested item. */
function isAnId(dataset: Dataset, target: Target): boolean {
  if (target.kind !== 'part') return false;
  const { steps, collection } = target;
  if (steps.length === 1) return steps[0] === collection.idField;
  return typeof steps.at(-2) === 'number' && steps.at(-1) === dataset.conventions.idFieldOf(String(steps.at(-3)));
}

/** Finds what an operation changes, and checks that it may. Only a creating PUT gets a target with no value. */
export function targetOf(dataset: Dataset, operation: ReplaceOperation | PatchOperation | RemoveOperation): Target {
  const place = locate(dataset, operation.path, 'write');
  if (place.kind === 'collection') {
    throw new Problem('is_a_collection', `${quote(place.resource)} is a collection.`, {
      hint: 'Add the id of an item to the URL.',
    });
  }
  const mayCreate = operation.kind === 'replace' && operation.createsMissing;
  if (place.value === undefined && !mayCreate) throw notFound(dataset, place);
  if (isAnId(dataset, place)) throw new Problem('invalid_id', 'An id cannot be changed or removed.');
  if (operation.precondition) check(operation.precondition, place.value);
  return place;
}

export function nameOf(target: Target): string {
  if (target.kind === 'part') return target.element ? singularOf(target.name) : target.name;
  return target.kind === 'item' ? singularOf(target.resource) : target.resource;
}
