import { approximate, compareNumbers, ExactNumber, isNumber, numberInText } from '../json/number.js';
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
function readingsOf(operand: Scalar): Scalar[] {
  if (operand === null) return [null];
  const text = String(operand);
  const other = numberInText(text) ?? LITERALS.get(text);
  return other === undefined ? [text] : [text, other];
}

export function equalsAny(operands: readonly Scalar[]): ValueTest {
  const readings = operands.flatMap(readingsOf);
  const plain = new Set<unknown>(readings);
  const numbers = readings.filter(isNumber);
  const exact = numbers.filter((number) => number instanceof ExactNumber);
  return (value) =>
    plain.has(value) ||
    (isNumber(value) &&
      (typeof value === 'number' ? exact : numbers).some((number) => compareNumbers(value, number) === 0));
}

/** Equal values have the same key, but different values may too. The caller must recheck the rows from an index. */
export function indexKeyOf(value: Scalar): unknown {
  return value instanceof ExactNumber ? approximate(value) : value;
}

export function indexKeysFor(operands: readonly Scalar[]): unknown[] {
  return operands.flatMap(readingsOf).map(indexKeyOf);
}
