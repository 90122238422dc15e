import { Problem } from '../../core/errors.js';
import { isNumber } from '../../core/json/number.js';
import { fieldOf, isArray, type Json } from '../../core/json/value.js';
import type { Transform } from '../../core/store/operation.js';

const OPS = 'op:add, op:set, op:remove, op:now, op:created';
/** The number is limited because each transform may copy the array or object that it changes. */
const MAX_TRANSFORMS = 1000;

function invalid(detail: string): Problem {
  return new Problem('invalid_patch', detail, {
    hint: 'It reads like {"transforms": [{"!": "op:add", "path": ["views"], "amount": 1}]}.',
  });
}

function transformOf(given: Json, name: string, isAtRoot: boolean, now: string): Transform {
  const segments = fieldOf(given, 'path') ?? [];
  const isSegment = (each: Json): boolean =>
    typeof each === 'string' || (Number.isSafeInteger(each) && (each as number) >= 0);
  if (!isArray(segments) || !segments.every(isSegment))
    throw invalid(`${name} needs a "path" that is a list of keys and positions.`);
  if (isAtRoot && segments.length === 0)
    throw invalid(`${name} needs a "path", since it cannot change the root itself.`);
  const path = segments.map(String);
  const [amount, value] = [fieldOf(given, 'amount'), fieldOf(given, 'value')];
  switch (fieldOf(given, '!')) {
    case 'op:add':
      if (!isNumber(amount)) throw invalid(`${name} needs an "amount" that is a number.`);
      return { op: 'add', path, amount };
    case 'op:set':
      if (value === undefined) throw invalid(`${name} needs a "value".`);
      return { op: 'set', path, value };
    case 'op:remove':
      return { op: 'remove', path };
    case 'op:now':
      return { op: 'set', path, value: now };
    case 'op:created':
      return { op: 'default', path, value: now };
    default:
      throw invalid(`${name} needs a "!" of ${OPS}.`);
  }
}

export function transformsIn(body: Json, isAtRoot: boolean): Transform[] {
  const given = fieldOf(body, 'transforms');
  if (!isArray(given) || given.length > MAX_TRANSFORMS)
    throw invalid(`The body needs a list of up to ${MAX_TRANSFORMS} "transforms".`);
  const now = new Date().toISOString();
  return given.map((each, index) => transformOf(each, `Transform ${index + 1}`, isAtRoot, now));
}
