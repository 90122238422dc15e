import { Problem } from '../../errors.js';
import { parseJsonPatch } from '../../json/json-patch.js';
import { describeKind, isArray, isObject, type Json, type JsonObject } from '../../json/value.js';
import type { Operation } from '../operation.js';

export function requireObject(value: Json, subject: string): JsonObject {
  if (isObject(value)) return value;
  throw new Problem('invalid_body', `${subject} must be a JSON object, not ${describeKind(value)}.`);
}

/** Returns the items in the body of an add operation. Throws if one is not an object. */
export function parseNewItems(body: Json): JsonObject[] {
  if (!isArray(body)) return [requireObject(body, 'An item')];
  return body.map((item, index) => requireObject(item, `Item ${index + 1} of the array`));
}

/** Throws unless the patch is an object with at least one field. */
export function requireMergePatch(patch: Json): void {
  if (!isObject(patch)) {
    const detail = `A merge patch is an object of the fields to change, not ${describeKind(patch)}.`;
    throw new Problem('invalid_patch', detail, {
      hint: isArray(patch) ? 'For a list of operations, use Content-Type: application/json-patch+json.' : undefined,
    });
  }
  if (Object.keys(patch).length === 0) throw new Problem('invalid_patch', 'The patch is empty.');
}

/**
 * Throws for a body that is invalid whatever the current data is. A path with two segments, such as `users/1`, is taken
 * to name an item, so its replacement must be an object.
 */
export function requireWellFormedBody(operation: Operation): void {
  if (operation.kind === 'add') parseNewItems(operation.value);
  else if (operation.kind === 'replace' && operation.path.length === 2) requireObject(operation.value, 'An item');
  else if (operation.kind === 'patch') {
    if (operation.format === 'json') parseJsonPatch(operation.patch);
    else if (operation.format === 'merge') requireMergePatch(operation.patch);
    else requireObject(operation.patch, 'A patch');
  }
}
