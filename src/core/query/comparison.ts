import { messageOf, Problem, quote } from '../errors.js';
import { compareNumbers, isNumber, numberInText } from '../json/number.js';
import type { Json } from '../json/value.js';
import { instantOf } from './dates.js';
import { equalsAny } from './equality.js';
import type { ValueTest } from './field-path.js';
import type { Comparison } from './query.js';
import { compareText, foldCase, textOf, type TextOrder } from './text.js';

/** Negative if the stored value is less than the operand, and NaN if the two cannot be compared. */
type Rank = (value: Json) => number;

function orderingByInstant(instant: number): Rank {
  return (value) => (typeof value === 'string' ? (instantOf(value) ?? NaN) - instant : NaN);
}

function orderingAgainst(operand: string, textOrder: TextOrder): Rank {
  const asText: Rank = (value) => (typeof value === 'string' ? compareText(value, operand, textOrder) : NaN);
  const number = numberInText(operand);
  if (number !== undefined) {
    const asYear = /^\d{4}$/.test(operand) ? orderingByInstant(Date.parse(operand)) : (): number => NaN;
    return (value) => {
      const stored = typeof value === 'string' ? numberInText(value) : value;
      return isNumber(stored) ? compareNumbers(stored, number) : asYear(value);
    };
  }
  const instant = instantOf(operand);
  if (instant === undefined) return asText;
  if (!Number.isNaN(instant)) return orderingByInstant(instant);
  throw new Problem('invalid_query', `${quote(operand)} is not a possible date.`, {
    hint: 'Write 2015-01-31, or with the month first, 1/31/2015.',
  });
}

function regexOf(pattern: string): RegExp {
  try {
    const regex = new RegExp(pattern, 'i');
    // Some patterns only fail when they are compiled, which happens at first use.
    regex.test('');
    return regex;
  } catch (error) {
    const cause = messageOf(error).split(': ').at(-1);
    throw new Problem('invalid_query', `${quote(pattern)} is not a valid regular expression: ${cause}.`, {
      hint: 'To find plain text, use the operator "contains".',
    });
  }
}

function onText(test: (text: string) => boolean): ValueTest {
  return (value) => {
    const text = textOf(value);
    return text !== undefined && test(text);
  };
}

const IN_ORDER = {
  lt: (order: number): boolean => order < 0,
  lte: (order: number): boolean => order <= 0,
  gt: (order: number): boolean => order > 0,
  gte: (order: number): boolean => order >= 0,
};

function testOf(
  operator: Exclude<Comparison['operator'], 'eq' | 'ne'>,
  operand: string,
  textOrder: TextOrder,
): ValueTest {
  if (operator === 'like') {
    const regex = regexOf(operand);
    return onText((text) => regex.test(text));
  }
  if (operator === 'contains' || operator === 'startsWith' || operator === 'endsWith') {
    const part = foldCase(operand);
    const method = operator === 'contains' ? 'includes' : operator;
    return onText((text) => foldCase(text)[method](part));
  }
  const ordering = orderingAgainst(operand, textOrder);
  const isInOrder = IN_ORDER[operator];
  return (value) => isInOrder(ordering(value));
}

/** Builds the test for one stored value. An invalid operand throws here, so it is reported even for an empty list. */
export function compileComparison({ operator, operands }: Comparison, textOrder: TextOrder): ValueTest {
  if (operator === 'eq' || operator === 'ne') {
    const equals = equalsAny(operands);
    return operator === 'eq' ? equals : (value) => !equals(value);
  }
  const tests = operands.map((operand) => testOf(operator, String(operand), textOrder));
  return tests.length === 1 ? tests[0]! : (value) => tests.some((test) => test(value));
}
