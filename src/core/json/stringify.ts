import { ExactNumber } from './number.js';
import { isArray, isContainer, type Json, type JsonObject } from './value.js';

/** The white space of printed JSON. */
export interface Spacing {
  /** Returns the white space after an opening bracket and before its closing bracket, at the given depth. */
  readonly insideBrackets: (bracket: '{' | '[', depth: number) => readonly [open: string, close: string];
  readonly afterComma: (depth: number) => string;
  readonly afterColon: string;
}

export const COMPACT: Spacing = { insideBrackets: () => ['', ''], afterComma: () => '', afterColon: '' };

/** Skips undefined fields, as `JSON.stringify` does. Objects that come from libraries may have such fields. */
function getDefinedEntries(object: JsonObject): [string, Json][] {
  return Object.entries(object).filter(([, field]) => field !== undefined);
}

export function print(value: Json, spacing: Spacing, depth = 0): string {
  if (!isContainer(value)) return value instanceof ExactNumber ? value.text : JSON.stringify(value);
  const members = isArray(value)
    ? value.map((element) => print(element, spacing, depth + 1))
    : getDefinedEntries(value).map(
        ([key, field]) => `${JSON.stringify(key)}:${spacing.afterColon}${print(field, spacing, depth + 1)}`,
      );
  const [open, close] = isArray(value) ? (['[', ']'] as const) : (['{', '}'] as const);
  if (members.length === 0) return open + close;
  const [afterOpen, beforeClose] = spacing.insideBrackets(open, depth);
  return open + afterOpen + members.join(`,${spacing.afterComma(depth)}`) + beforeClose + close;
}

/** Prints compact JSON with exact numbers. It uses the faster `JSON.stringify` unless there is an `ExactNumber`. */
export function stringify(value: Json): string {
  // `JSON.stringify` calls `toJSON` on each `ExactNumber`, which increments this counter.
  const callsBefore = ExactNumber.nativeStringifyCalls;
  const text = JSON.stringify(value);
  return ExactNumber.nativeStringifyCalls === callsBefore ? text : print(value, COMPACT);
}

/** Returns a string unchanged, and any other value as JSON. */
export function asText(value: Json): string {
  return typeof value === 'string' ? value : stringify(value);
}
