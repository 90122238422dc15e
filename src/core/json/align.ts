import { type Pausable, STEPS_BETWEEN_PAUSES } from './outline.js';
import type { Json, JsonArray } from './value.js';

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
  const origins: number[] = [];
  let oldIndex = 0;
  while (oldIndex < before.length && before[oldIndex] === after[oldIndex]) origins.push(oldIndex++);
  const newValues = yield* buildSet(after, oldIndex);
  const oldValues = yield* buildSet(before, oldIndex);

  while (origins.length < after.length) {
    const value = after[origins.length];
    const isOldRemoved = oldIndex < before.length && !newValues.has(before[oldIndex]);
    if (value === before[oldIndex] || (isOldRemoved && !oldValues.has(value))) origins.push(oldIndex++);
    else if (isOldRemoved) oldIndex++;
    else origins.push(NEW_MEMBER);
    if (origins.length % STEPS_BETWEEN_PAUSES === 0) yield;
  }
  return origins;
}
