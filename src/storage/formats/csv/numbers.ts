import { type JsonNumber, numberFromLiteral } from '../../../core/json/number.js';

export type DecimalMark = '.' | ',';

/**
 * For each decimal mark, matches a number with optional thousands separators and exponent, such as `1,234.5` or
 * `1.234,5`. A leading zero or plus sign does not match, because it suggests a postal code or a phone number.
 */
const NUMBER_PATTERNS: Readonly<Record<DecimalMark, RegExp>> = {
  '.': /^-?(?:0|[1-9]\d*|[1-9]\d{0,2}([,'’\u00a0\u202f ])\d{3}(?:\1\d{3})*)(?:\.\d+)?(?:[eE][-+]\d+)?$/,
  ',': /^-?(?:0|[1-9]\d*|[1-9]\d{0,2}([.'’\u00a0\u202f ])\d{3}(?:\1\d{3})*)(?:,\d+)?(?:[eE][-+]\d+)?$/,
};
const DECIMAL_MARKS: readonly DecimalMark[] = ['.', ','];
/**
 * Matches phone numbers and IP addresses, such as `555 123 456` and `192.168.100.200`. They look like numbers with
 * thousands separators, but a column that has only such cells stays text.
 */
const PHONE_OR_IP_ADDRESS = /^\d{1,3}(?: \d{3})+$|^\d{1,3}(?:\.\d{3}){3}$/;

function replaceUnicodeMinus(text: string): string {
  return text.replace(/^\u2212/, '-');
}

/** Lists the decimal marks with which every text parses as a number. For `12` or `1,234`, both marks are possible. */
export function listPossibleDecimalMarks(texts: readonly string[]): DecimalMark[] {
  const matchesAllTexts = (mark: DecimalMark): boolean =>
    texts.every((text) => NUMBER_PATTERNS[mark].test(replaceUnicodeMinus(text)));
  const isPhoneOrIpColumn = texts.every((text) => PHONE_OR_IP_ADDRESS.test(text));
  return isPhoneOrIpColumn ? [] : DECIMAL_MARKS.filter(matchesAllTexts);
}

export function parseLocalizedNumber(text: string, mark: DecimalMark): JsonNumber {
  const ungrouped = replaceUnicodeMinus(text).replaceAll(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '');
  return numberFromLiteral(ungrouped.replace(',', '.'));
}
