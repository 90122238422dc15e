import { Problem, quote } from '../../errors.js';
import { isDeeperThan, tooDeep } from '../../json/measure.js';
import { fieldOf, isArray, isObject, type Json, withField, withoutField } from '../../json/value.js';
import { type Change, SCHEMA_KEY } from '../change.js';
import { idOf } from '../ids.js';
import type { PartPlace } from '../locate.js';
import type { Plan } from '../operation.js';

/** The part of a plan that says what is stored and announced. */
export type Write = Omit<Plan, 'result'>;

/** What is stored must stay within the depth that a file is read with. */
export function requireDepth<T extends Json>(value: T, maxDepth: number): T {
  if (isDeeperThan(value, maxDepth)) throw tooDeep('The result', maxDepth);
  return value;
}

export function createResource(resource: string, value: Json): Change {
  if (resource === SCHEMA_KEY || resource === '') {
    throw new Problem('reserved_name', `${quote(resource)} cannot be the name of a resource.`);
  }
  return { type: 'set', resource, value };
}

function setAt(outer: Json | undefined, steps: PartPlace['steps'], value: Json | undefined): Json | undefined {
  const [step, ...rest] = steps;
  if (step === undefined) return value;
  if (isArray(outer) && typeof step === 'number') {
    const inner = setAt(outer[step], rest, value);
    return inner === undefined ? outer.toSpliced(step, 1) : outer.toSpliced(step, 1, inner);
  }
  const key = String(step);
  if (!isObject(outer)) throw new Problem('path_not_found', `Only an object can have a field ${quote(key)}.`);
  const inner = setAt(fieldOf(outer, key), rest, value);
  return inner === undefined ? withoutField(outer, key) : withField(outer, key, inner);
}

/** Sets a part of an item, or with `undefined` removes it. */
export function writePart(place: PartPlace, value: Json | undefined, maxDepth: number): Write {
  const { resource, collection, row, steps } = place;
  const item = requireDepth(setAt(row.value, steps, value)!, maxDepth);
  return {
    changes: [{ type: 'replace', resource, index: collection.indexOf(row), value: item }],
    // The item itself is neither new nor gone, so its listeners hear of a partial change.
    events: [{ method: 'PATCH', resource, id: idOf(item, collection.idField)!, value: item }],
  };
}
