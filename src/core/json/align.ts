import { type Pausable, STEPS_BETWEEN_PAUSES } from './outline.js';
import type { Json, JsonArray } from './value.js';

/** Used in place of an old index for an element or a field that is new, and so has no old index. */
export const NEW_MEMBER = -1;

function* buildSet(values: JsonArray, start: number): Pausable<Set<Json | undefined>> {
  const set = new Set<Json | undefined>();
  for (let index = start; index < values.length; index++) {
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
  const oldIndexes: number[] = [];
  let oldIndex = 0;
  while (oldIndex < before.length && before[oldIndex] === after[oldIndex]) oldIndexes.push(oldIndex++);
  const newValues = yield* buildSet(after, oldIndex);
  const oldValues = yield* buildSet(before, oldIndex);

  while (oldIndexes.length < after.length) {
    const value = after[oldIndexes.length];
    const isOldRemoved = oldIndex < before.length && !newValues.has(before[oldIndex]);
    if (value === before[oldIndex] || (isOldRemoved && !oldValues.has(value))) oldIndexes.push(oldIndex++);
    else if (isOldRemoved) oldIndex++;
    else oldIndexes.push(NEW_MEMBER);
    if (oldIndexes.length % STEPS_BETWEEN_PAUSES === 0) yield;
  }
  return oldIndexes;
}
