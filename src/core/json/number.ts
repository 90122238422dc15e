let nativeStringifyCalls = 0;

/** A number that a double would round, or an integer beyond the safe range. It is kept as its original JSON text. */
export class ExactNumber {
  constructor(readonly text: string) {}

  /**
   * Counts how often `JSON.stringify` has met an exact number, which it wrongly prints as a string. `stringify` watches
   * this count to learn that it must print the value again with our own printer.
   */
  static get nativeStringifyCalls(): number {
    return nativeStringifyCalls;
  }

  toJSON(): string {
    nativeStringifyCalls++;
    return this.text;
  }

  toString(): string {
    return this.text;
  }
}

export type JsonNumber = number | ExactNumber;

/** A double can represent any decimal number of this many digits without losing one. */
export const SAFE_DIGITS = 15;

const INTEGER = /^-?\d+$/;
const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
/** Requires a digit before the exponent. `DECIMAL` alone would also match `.` and `e5`. */
const HAS_MANTISSA = /^[+-]?\.?\d/;

export function isNumber(value: unknown): value is JsonNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** Reads a JSON number literal without changing its value. */
export function numberFromLiteral(text: string): JsonNumber {
  const value = Number(text);
  if (INTEGER.test(text)) return Number.isSafeInteger(value) ? value : new ExactNumber(text);
  const isLossless = Number.isFinite(value) && compareDecimals(text, String(value)) === 0;
  return isLossless ? value : new ExactNumber(text);
}

/** Parses decimal text such as `007` or `-1.5e3`. Returns undefined if the text is not a number. */
export function parseNumericText(text: string): JsonNumber | undefined {
  return HAS_MANTISSA.test(text) && DECIMAL.test(text) ? numberFromLiteral(text) : undefined;
}

/**
 * Returns a safe integer unchanged, and a larger integer as a bigint if it is written in plain digits (not `1e30`).
 * Returns undefined for any other value.
 */
export function toExactInteger(value: unknown): number | bigint | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  return value instanceof ExactNumber && INTEGER.test(value.text) ? BigInt(value.text) : undefined;
}

/**
 * Adds two numbers. The sum is exact if neither has an exponent, so 0.1 + 0.2 is 0.3.
 * With an exponent they are added as doubles, and the result is undefined on overflow or for an `ExactNumber`.
 */
export function addNumbers(a: JsonNumber, b: JsonNumber): JsonNumber | undefined {
  const [left, right] = [a, b].map((number) => /^(-?\d+)(?:\.(\d+))?$/.exec(String(number)));
  if (!left || !right) {
    const sum = typeof a === 'number' && typeof b === 'number' ? a + b : NaN;
    return Number.isFinite(sum) ? numberFromLiteral(String(sum)) : undefined;
  }
  const places = Math.max(left[2]?.length ?? 0, right[2]?.length ?? 0);
  const toScaledInteger = ([, whole, fraction = '']: RegExpExecArray): bigint =>
    BigInt(whole + fraction.padEnd(places, '0'));
  const sum = toScaledInteger(left) + toScaledInteger(right);
  const digits = String(sum < 0n ? -sum : sum).padStart(places + 1, '0');
  const point = digits.length - places;
  return numberFromLiteral(
    `${sum < 0n ? '-' : ''}${digits.slice(0, point)}${places > 0 ? `.${digits.slice(point)}` : ''}`,
  );
}

export function toDouble(value: JsonNumber): number {
  return typeof value === 'number' ? value : Number(value.text);
}

export function compareNumbers(a: JsonNumber, b: JsonNumber): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return compareDecimals(String(a), String(b));
}

/** Splits a number so that it equals `sign × 0.digits × 10^exponent`, with no zero at either end of `digits`. */
function parseDecimal(text: string): { sign: number; digits: string; exponent: number } {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return { sign: 0, digits: '', exponent: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return {
    sign: sign === '-' ? -1 : 1,
    digits: all.slice(first, end),
    exponent: whole.length - first + Number(exponent),
  };
}

function compareDecimals(left: string, right: string): number {
  const a = parseDecimal(left);
  const b = parseDecimal(right);
  if (a.sign !== b.sign) return a.sign - b.sign;
  if (a.exponent !== b.exponent) return a.exponent < b.exponent ? -a.sign : a.sign;
  if (a.digits === b.digits) return 0;
  return a.digits < b.digits ? -a.sign : a.sign;
}
