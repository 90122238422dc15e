import { type Pausable, STEPS_BETWEEN_PAUSES } from './outline.js';
import type { Json, JsonArray } from './value.js';

export const NEW_MEMBER = -1;

function* buildSet(values: JsonArray, from: number): Pausable<Set<Json | undefined>> {
  const set = new Set<Json | undefined>();
  for (let index = from; index < values.length; index++) {
    set.add(values[index]);
    if (index % STEPS_BETWEEN_PAUSES === 0) yield;
  }
  return set;
}

/**
 * Returns, for each element of `after`, the index of the element in `before` that it keeps or replaces, or
 * `NEW_MEMBER`. Elements are matched by identity. A bad match causes a larger diff, but never a wrong value.
 */
export function* alignArrays(before: JsonArray, after: JsonArray): Pausable<number[]> {
  const origins: number[] = [];
  let old = 0;
  while (old < before.length && before[old] === after[old]) origins.push(old++);
  const kept = yield* buildSet(after, old);
  const known = yield* buildSet(before, old);

  while (origins.length < after.length) {
    const value = after[origins.length];
    const isGone = old < before.length && !kept.has(before[old]);
    if (value === before[old] || (isGone && !known.has(value))) origins.push(old++);
    else if (isGone) old++;
    else origins.push(NEW_MEMBER);
    if (origins.length % STEPS_BETWEEN_PAUSES === 0) yield;
  }
  return origins;
}
