import { type JsonNumber, numberFromLiteral } from '../../../core/json/number.js';

export type DecimalMark = '.' | ',';

/** A leading zero or plus sign marks a code or a phone number, so neither pattern allows one. */
const PATTERNS: Readonly<Record<DecimalMark, RegExp>> = {
  '.': /^-?(?:0|[1-9]\d*|[1-9]\d{0,2}([,'’\u00a0\u202f ])\d{3}(?:\1\d{3})*)(?:\.\d+)?(?:[eE][-+]\d+)?$/,
  ',': /^-?(?:0|[1-9]\d*|[1-9]\d{0,2}([.'’\u00a0\u202f ])\d{3}(?:\1\d{3})*)(?:,\d+)?(?:[eE][-+]\d+)?$/,
};
const DECIMAL_MARKS: readonly DecimalMark[] = ['.', ','];
/**
 * Matches phone numbers and IP addresses, such as `555 123 456` and `192.168.100.200`. They look like numbers with
 * thousands separators, but a column that has only such cells stays text.
 */
const GROUPED_CODE = /^\d{1,3}(?: \d{3})+$|^\d{1,3}(?:\.\d{3}){3}$/;

function withPlainMinus(text: string): string {
  return text.replace(/^\u2212/, '-');
}

/** Lists the decimal marks with which every text is a number. Whole numbers fit both, and so does `1,234`. */
export function listFittingMarks(texts: readonly string[]): DecimalMark[] {
  const fitsAll = (mark: DecimalMark): boolean => texts.every((text) => PATTERNS[mark].test(withPlainMinus(text)));
  const isCodeColumn = texts.every((text) => GROUPED_CODE.test(text));
  return isCodeColumn ? [] : DECIMAL_MARKS.filter(fitsAll);
}

export function parseLocalNumber(text: string, mark: DecimalMark): JsonNumber {
  const ungrouped = withPlainMinus(text).replaceAll(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '');
  return numberFromLiteral(ungrouped.replace(',', '.'));
}
