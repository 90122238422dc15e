import type { Faker } from '@faker-js/faker';
import { type JsonNumber, numberFromLiteral, toDouble } from '../json/number.js';
import type { JsonObject } from '../json/value.js';
import { compileTimeShift, createTime, isDateName } from './dates.js';
import { type Field, isEnumLike, type ValueGenerator } from './field.js';
import { getAllowedSteps, getNumericKeyword } from './number-bounds.js';

interface Range {
  readonly min: number;
  readonly max: number;
  readonly decimals: number;
}

const MAX_DECIMALS = 8;
const MAX_INT32 = 2 ** 31 - 1;
const DEFAULT_RANGE: Range = { min: 1, max: 100, decimals: 2 };
/** A day in 2001, in seconds and in milliseconds since 1970. Smaller numbers are not treated as timestamps. */
const MIN_EPOCH_SECONDS = 1e9;
const MIN_EPOCH_MS = 1e12;
/** A field is like an enum if it has at most this many distinct values, which occur this often or more on average. */
const MAX_ENUM_VALUES = 8;
const MIN_ENUM_REPEATS = 3;

/** These patterns match a field's name as lower-case words, such as `sale price`. */
const MEASURE_NAME = /\b(?:height|weight|temperature|temp|pressure)\b/;
/** Numbers that often have a related number in the same object, such as `salePrice` and `price`, or `min` and `max`. */
const PAIRED_NAME = /\b(?:price|cost|total|subtotal|min|max|minimum|maximum|low|high)\b/;

/** Each pattern is tested against a field's name. The first match wins. */
const RANGES: readonly (readonly [RegExp, min: number, max: number, decimals: number])[] = [
  [/\bage$/, 18, 80, 0],
  [/\byear\b/, 1980, 2025, 0],
  [/\bmonth$/, 1, 12, 0],
  [/\b(?:rating|star)$/, 1, 5, 0],
  [/\b(?:quantity|qty)$/, 1, 10, 0],
  [/\b(?:count|view|like|vote|follower|stock)$/, 0, 500, 0],
  [/\b(?:percent|percentage|progress|score|discount|humidity)$/, 0, 100, 0],
  [/\b(?:price|amount|total|subtotal|cost|fee|balance)$/, 5, 500, 2],
  [/\b(?:salary|budget|revenue)$/, 30_000, 150_000, 0],
  [/\blat(?:itude)?$/, -60, 70, 4],
  [/\b(?:lng|lon|longitude)$/, -180, 180, 4],
];

export function findRangeByName(name: string): Range | undefined {
  const [, min, max, decimals] = RANGES.find(([pattern]) => pattern.test(name)) ?? [];
  return min === undefined || max === undefined || decimals === undefined ? undefined : { min, max, decimals };
}

export function countDecimals(text: string): number {
  return Math.min(/\.(\d+)/.exec(text)?.[1]?.length ?? 0, MAX_DECIMALS);
}

/**
 * Returns the range for a field's new values, which is that of its existing `values`. If those are all equal, the range
 * is widened: to the usual range for the field's name if that contains the value, and otherwise around the value. An
 * amount of money, such as a price, is always widened around its value.
 */
function findRange(name: string, values: readonly number[]): Range {
  const rangeForName = findRangeByName(name);
  if (values.length === 0) return rangeForName ?? DEFAULT_RANGE;
  const min = values.reduce((a, b) => Math.min(a, b));
  const max = values.reduce((a, b) => Math.max(a, b));
  const decimals = values.reduce((most, value) => Math.max(most, countDecimals(String(value))), 0);
  if (min < max) return { min, max, decimals };
  const isMoney = rangeForName?.decimals === 2;
  if (rangeForName && !isMoney && min >= rangeForName.min && min <= rangeForName.max)
    return { ...rangeForName, decimals };
  if (min === 0) return { min, max: 10, decimals };
  if (/\byear\b/.test(name) && min > 1000) return { min: min - 5, max: min + 5, decimals };
  if (/\brating$/.test(name) && min <= 10) return { min: 1, max: 10, decimals };
  if (MEASURE_NAME.test(name) && min > 0) return { min: min * 0.85, max: min * 1.15, decimals };
  // The range ends at twice the value, but within 32 bits, because more would change the field's type in GraphQL.
  const farEnd = Math.abs(min) <= MAX_INT32 ? Math.min(Math.abs(min) * 2, MAX_INT32) : Math.abs(min);
  const ends = [min / 2, Math.sign(min) * farEnd];
  return { min: Math.min(...ends), max: Math.max(...ends), decimals: isMoney && decimals > 0 ? 2 : decimals };
}

function compileRange(field: Field, values: readonly number[], schema: JsonObject): ValueGenerator<number> {
  const range = findRange(field.name, values);
  const isFraction = schema.type === 'number' && (getNumericKeyword(schema, 'maximum') ?? Infinity) <= 1;
  const decimals = schema.type === 'integer' ? 0 : Math.max(range.decimals, isFraction ? 2 : 0);
  const step = getNumericKeyword(schema, 'multipleOf') ?? 10 ** -decimals;
  const [lowest, highest] = getAllowedSteps(schema, step);
  let first = Math.max(Math.ceil(range.min / step - 1e-9), lowest);
  let last = Math.min(Math.floor(range.max / step + 1e-9), highest);
  const isDefaultRange = values.length === 0 && !findRangeByName(field.name);
  if (first >= last || (isDefaultRange && highest - lowest < MAX_INT32 / 2)) {
    // The preferred range is empty or only a guess, so use the schema's bounds where it has any.
    const span = Math.ceil((range.max - range.min) / step);
    first = Number.isFinite(lowest) ? lowest : Number.isFinite(highest) ? highest - span : first;
    last = Number.isFinite(highest) ? highest : first + span;
  }
  const digits = countDecimals(step.toFixed(MAX_DECIMALS).replace(/0+$/, ''));
  const isPaired = PAIRED_NAME.test(field.name) && !field.isElement;
  return (context) => {
    // Paired numbers of one object share one random fraction of their ranges, so that they rise and fall together.
    const rangeFraction = isPaired ? context.rangeFraction : context.faker.number.float();
    return Number((Math.floor(first + rangeFraction * (last - first + 1)) * step).toFixed(digits));
  };
}

/** Returns as many random digits as `digits` has. The result has a leading zero only if `digits` has one. */
export function replaceDigits(faker: Faker, digits: string): string {
  const first = digits.startsWith('0') && digits.length > 1 ? '0' : faker.number.int({ min: 1, max: 9 });
  return `${first}${faker.string.numeric(digits.length - 1)}`;
}

/**
 * Returns a generator of sequential ids for the objects in a list inside an item. If the existing ids repeat, each list
 * counts from the start. Otherwise one count continues across all lists.
 */
function compileElementId(values: readonly number[]): ValueGenerator<number> {
  const first = values.reduce((a, b) => Math.min(a, b), values[0] ?? 1);
  if (new Set(values).size < values.length) return ({ parent }) => first + (parent?.elementIndex ?? 0);
  let last = values.reduce((a, b) => Math.max(a, b), 0);
  return () => ++last;
}

export function compileNumber(field: Field<JsonNumber>, schema: JsonObject): ValueGenerator<JsonNumber> {
  const { name, key, container, examples } = field;
  const [first = 0] = examples;
  const values = examples.filter((example) => typeof example === 'number');
  if (values.length < examples.length) {
    // A double cannot hold these numbers, so their last digits are changed as text.
    return ({ faker }, example = first) =>
      numberFromLiteral(
        String(example).replace(/(?<=^[^e]*\d)\d{1,6}(?=$|e)/i, (digits) => replaceDigits(faker, digits)),
      );
  }
  if (key === 'id' && container.isElement) return compileElementId(values) as ValueGenerator<JsonNumber>;
  // An enum-like field reuses its example. So does a foreign key, such as `ownerId`, whose collection is unknown.
  if (isEnumLike(field, MAX_ENUM_VALUES, MIN_ENUM_REPEATS) || (values.length > 0 && /. id$/.test(name)))
    return (_, example = first) => example;
  if (isDateName(name) && values.length > 0 && values.every((value) => value >= MIN_EPOCH_SECONDS)) {
    const unitMs = toDouble(first) >= MIN_EPOCH_MS ? 1 : 1000;
    const shift = compileTimeShift(
      name,
      values.map((value) => value * unitMs),
    );
    return (context, example = first) => Math.floor(shift(context, toDouble(example) * unitMs) / unitMs);
  }
  if (/\b(?:at|timestamp|created|updated)$/.test(name) && values.length === 0 && schema.maximum === undefined)
    return (context) => createTime(context, name) / 1000;
  return compileRange(field, values, schema) as ValueGenerator<JsonNumber>;
}
