import { approximate, compareNumbers, ExactNumber, isNumber, numberInText } from '../json/number.js';
import type { Scalar } from '../json/value.js';
import type { ValueTest } from './field-path.js';

const LITERALS = new Map<string, Scalar>([
  ['true', true],
  ['false', false],
  // As .NET and Python print them.
  ['True', true],
  ['False', false],
  ['null', null],
]);

/** The stored values that an operand equals: its text, and whatever else that text spells. */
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

/** Equal values share a key, but a key may stand for several values: check what an index gives. */
export function indexKeyOf(value: Scalar): unknown {
  return value instanceof ExactNumber ? approximate(value) : value;
}

export function indexKeysFor(operands: readonly Scalar[]): unknown[] {
  return operands.flatMap(readingsOf).map(indexKeyOf);
}
