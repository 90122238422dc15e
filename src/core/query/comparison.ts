import { getErrorMessage, Problem, quote } from '../errors.js';
import { compareNumbers, isNumber, parseNumericText } from '../json/number.js';
import type { Json } from '../json/value.js';
import { parseInstant } from './dates.js';
import { createEqualsAnyTest } from './equality.js';
import type { ValueTest } from './field-path.js';
import type { Comparison } from './query.js';
import { compareText, foldCase, scalarToText, type TextOrder } from './text.js';

/**
 * Returns a negative number, zero or a positive number if the stored value is less than, equal to or greater than the
 * filter's operand. Returns NaN if the two cannot be compared.
 */
type OperandComparator = (value: Json) => number;

function createDateComparator(instant: number): OperandComparator {
  return (value) => (typeof value === 'string' ? (parseInstant(value) ?? NaN) - instant : NaN);
}

function createComparator(operand: string, textOrder: TextOrder): OperandComparator {
  const compareAsText: OperandComparator = (value) =>
    typeof value === 'string' ? compareText(value, operand, textOrder) : NaN;
  const number = parseNumericText(operand);
  if (number !== undefined) {
    // An operand such as 2015 may also be a year. A stored date is compared with the start of that year.
    const compareAsYear = /^\d{4}$/.test(operand) ? createDateComparator(Date.parse(operand)) : (): number => NaN;
    return (value) => {
      const stored = typeof value === 'string' ? parseNumericText(value) : value;
      return isNumber(stored) ? compareNumbers(stored, number) : compareAsYear(value);
    };
  }
  const instant = parseInstant(operand);
  if (instant === undefined) return compareAsText;
  if (!Number.isNaN(instant)) return createDateComparator(instant);
  throw new Problem('invalid_query', `${quote(operand)} is not a possible date.`, {
    hint: 'Write 2015-01-31, or with the month first, 1/31/2015.',
  });
}

function compileRegex(pattern: string): RegExp {
  try {
    const regex = new RegExp(pattern, 'i');
    // V8 compiles a pattern on first use, and only then rejects some patterns. Use it once to get that error here.
    regex.test('');
    return regex;
  } catch (error) {
    const cause = getErrorMessage(error).split(': ').at(-1);
    throw new Problem('invalid_query', `${quote(pattern)} is not a valid regular expression: ${cause}.`, {
      hint: 'To find plain text, use the operator "contains".',
    });
  }
}

function createTextTest(test: (text: string) => boolean): ValueTest {
  return (value) => {
    const text = scalarToText(value);
    return text !== undefined && test(text);
  };
}

const ORDER_TESTS = {
  lt: (order: number): boolean => order < 0,
  lte: (order: number): boolean => order <= 0,
  gt: (order: number): boolean => order > 0,
  gte: (order: number): boolean => order >= 0,
};

function compileOperandTest(
  operator: Exclude<Comparison['operator'], 'eq' | 'ne'>,
  operand: string,
  textOrder: TextOrder,
): ValueTest {
  if (operator === 'like') {
    const regex = compileRegex(operand);
    return createTextTest((text) => regex.test(text));
  }
  if (operator === 'contains' || operator === 'startsWith' || operator === 'endsWith') {
    const foldedOperand = foldCase(operand);
    const method = operator === 'contains' ? 'includes' : operator;
    return createTextTest((text) => foldCase(text)[method](foldedOperand));
  }
  const compare = createComparator(operand, textOrder);
  const satisfiesOperator = ORDER_TESTS[operator];
  return (value) => satisfiesOperator(compare(value));
}

/** Builds a test for stored values. An invalid operand throws here, so it is reported even for an empty list. */
export function compileComparison({ operator, operands }: Comparison, textOrder: TextOrder): ValueTest {
  if (operator === 'eq' || operator === 'ne') {
    const equals = createEqualsAnyTest(operands);
    return operator === 'eq' ? equals : (value) => !equals(value);
  }
  const tests = operands.map((operand) => compileOperandTest(operator, String(operand), textOrder));
  const [firstTest] = tests;
  return firstTest && tests.length === 1 ? firstTest : (value) => tests.some((test) => test(value));
}
