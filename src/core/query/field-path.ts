import { getField, isArray, isObject, type Json, startsWithDigit } from '../json/value.js';

export type ValueTest = (value: Json) => boolean;

/** A key may itself contain dots, so the path `a.b` also matches `{"a.b": 1}`. This limits the dots in one such key. */
const MAX_DOTS_PER_KEY = 8;

function matchesAtPath(
  value: Json | undefined,
  segments: readonly string[],
  segmentIndex: number,
  test: ValueTest,
): boolean {
  if (value === undefined) return false;
  if (segmentIndex === segments.length) return test(value);
  let key = segments[segmentIndex]!;
  if (isArray(value)) {
    if (startsWithDigit(key) && matchesAtPath(value[Number(key)], segments, segmentIndex + 1, test)) return true;
    return value.some((element) => matchesAtPath(element, segments, segmentIndex, test));
  }
  if (!isObject(value)) return false;
  for (let nextIndex = segmentIndex + 1; !matchesAtPath(getField(value, key), segments, nextIndex, test); nextIndex++) {
    if (nextIndex === segments.length || nextIndex - segmentIndex > MAX_DOTS_PER_KEY) return false;
    key += `.${segments[nextIndex]}`;
  }
  return true;
}

/**
 * A dotted path such as `work.address.city`. If the path passes through an array, every element is searched. A numeric
 * segment, as in `tags.0`, is first tried as an index of that array.
 */
export class FieldPath {
  readonly #segments: readonly string[];

  constructor(private readonly field: string) {
    this.#segments = field.split('.');
  }

  /** Whether any value at this path in the item passes the test. */
  some(item: Json, test: ValueTest): boolean {
    if (!this.#isTopLevelField(item)) return matchesAtPath(item, this.#segments, 0, test);
    const value = getField(item, this.field);
    return value !== undefined && test(value);
  }

  /** Returns the first value at this path in the item, or undefined if there is none. */
  first(item: Json): Json | undefined {
    if (this.#isTopLevelField(item)) return getField(item, this.field);
    let found: Json | undefined;
    this.some(item, (value) => {
      found = value;
      return true;
    });
    return found;
  }

  #isTopLevelField(item: Json): boolean {
    return this.#segments.length === 1 && !isArray(item);
  }
}

/** Returns a test that an array passes if any of its elements does, at any depth. */
export function extendTestToArrays(test: ValueTest): ValueTest {
  const extended: ValueTest = (value) => (isArray(value) ? value.some(extended) : test(value));
  return extended;
}
