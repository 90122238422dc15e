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
  const other = parseNumericText(text) ?? LITERALS.get(text);
  return other === undefined ? [text] : [text, other];
}

export function equalsAny(operands: readonly Scalar[]): ValueTest {
  const candidates = operands.flatMap(listMatchingValues);
  const plain = new Set<unknown>(candidates);
  const numbers = candidates.filter(isNumber);
  const exact = numbers.filter((number) => number instanceof ExactNumber);
  return (value) =>
    plain.has(value) ||
    (isNumber(value) &&
      (typeof value === 'number' ? exact : numbers).some((number) => compareNumbers(value, number) === 0));
}

/** Equal values have the same key, but different values may too. The caller must recheck the rows from an index. */
export function toIndexKey(value: Scalar): unknown {
  return value instanceof ExactNumber ? toDouble(value) : value;
}

export function listIndexKeys(operands: readonly Scalar[]): unknown[] {
  return operands.flatMap(listMatchingValues).map(toIndexKey);
}
