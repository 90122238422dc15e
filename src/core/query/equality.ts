import { toDouble, compareNumbers, ExactNumber, isNumber, parseNumericText } from '../json/number.js';
import type { Scalar } from '../json/value.js';
import type { ValueTest } from './field-path.js';

const LITERALS = new Map<string, Scalar>([
  ['true', true],
  ['false', false],
  // .NET and Python print booleans with a capital letter.
  ['True', true],
  ['False', false],
  ['null', null],
]);

/** Returns the stored values that an operand matches: its text, and the number, boolean or null that it parses to. */
function listMatchingValues(operand: Scalar): Scalar[] {
  if (operand === null) return [null];
  const text = String(operand);
  const parsed = parseNumericText(text) ?? LITERALS.get(text);
  return parsed === undefined ? [text] : [text, parsed];
}

/** Returns a test of whether a stored value equals any operand. The operand `"1"` matches both `"1"` and `1`. */
export function createEqualsAnyTest(operands: readonly Scalar[]): ValueTest {
  const candidates = operands.flatMap(listMatchingValues);
  const candidateSet = new Set<unknown>(candidates);
  const numbers = candidates.filter(isNumber);
  const exactNumbers = numbers.filter((number) => number instanceof ExactNumber);
  // An `ExactNumber` is an object, which a Set finds only by identity, so it has to be compared by value.
  return (value) =>
    candidateSet.has(value) ||
    (isNumber(value) &&
      (typeof value === 'number' ? exactNumbers : numbers).some((number) => compareNumbers(value, number) === 0));
}

/**
 * Returns the key under which an index holds a value. Equal values get the same key. Two big numbers that round to the
 * same double also share a key, so the caller must recheck the rows that an index returns.
 */
export function toIndexKey(value: Scalar): unknown {
  return value instanceof ExactNumber ? toDouble(value) : value;
}

/** Returns the keys under which an index holds the values that equal any of the operands. */
export function listIndexKeys(operands: readonly Scalar[]): unknown[] {
  return operands.flatMap(listMatchingValues).map(toIndexKey);
}
