import { Problem } from '../../core/errors.js';
import { isNumber } from '../../core/json/number.js';
import { getField, isArray, type Json } from '../../core/json/value.js';
import type { Transform } from '../../core/store/operation.js';

const OPERATION_NAMES = 'op:add, op:set, op:remove, op:now, op:created';
/** A request may have only this many transforms, because each may clone the array or object that it changes. */
const MAX_TRANSFORMS = 1000;

function createPatchError(detail: string): Problem {
  return new Problem('invalid_patch', detail, {
    hint: 'It reads like {"transforms": [{"!": "op:add", "path": ["views"], "amount": 1}]}.',
  });
}

function parseTransform(input: Json, label: string, isAtRoot: boolean, now: string): Transform {
  const segments = getField(input, 'path') ?? [];
  const isSegment = (segment: Json): boolean =>
    typeof segment === 'string' || (Number.isSafeInteger(segment) && (segment as number) >= 0);
  if (!isArray(segments) || !segments.every(isSegment))
    throw createPatchError(`${label} needs a "path" that is a list of keys and positions.`);
  if (isAtRoot && segments.length === 0)
    throw createPatchError(`${label} needs a "path", since it cannot change the root itself.`);
  const path = segments.map(String);
  const amount = getField(input, 'amount');
  const value = getField(input, 'value');
  switch (getField(input, '!')) {
    case 'op:add':
      if (!isNumber(amount)) throw createPatchError(`${label} needs an "amount" that is a number.`);
      return { op: 'add', path, amount };
    case 'op:set':
      if (value === undefined) throw createPatchError(`${label} needs a "value".`);
      return { op: 'set', path, value };
    case 'op:remove':
      return { op: 'remove', path };
    case 'op:now':
      return { op: 'set', path, value: now };
    case 'op:created':
      return { op: 'default', path, value: now };
    default:
      throw createPatchError(`${label} needs a "!" of ${OPERATION_NAMES}.`);
  }
}

/**
 * Parses the body of a PATCH to a `Documents` route. The `"!"` field of each transform names its operation. `isAtRoot`
 * is true if the request targets the root of the data.
 */
export function parseTransforms(body: Json, isAtRoot: boolean): Transform[] {
  const input = getField(body, 'transforms');
  if (!isArray(input) || input.length > MAX_TRANSFORMS)
    throw createPatchError(`The body needs a list of up to ${MAX_TRANSFORMS} "transforms".`);
  const now = new Date().toISOString();
  return input.map((transform, index) => parseTransform(transform, `Transform ${index + 1}`, isAtRoot, now));
}
