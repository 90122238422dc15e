import { findDateFormat } from './date-formats.js';
import type { Field, ValueGenerator } from './field.js';
import { MIN_REPRESENTATIVE_EXAMPLES, type ObjectContext } from './object-context.js';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
const YEAR_MS = 365 * DAY_MS;
/** A time of day moves back by fewer than this many quarters of an hour. */
const MAX_SHIFT_QUARTER_HOURS = 16;
/** Stands for today when a date is generated without examples, so that a seed gives the same data on any day. */
export const REFERENCE_TIME = Date.UTC(2026, 0, 1);

/** These patterns match a field's name as lower-case words, such as `created at`. */
const BIRTH_NAME = /\b(?:birth|birthday|birthdate|born|dob)\b/;
const LATER_EVENT_NAME =
  /\b(?:updated?|modified|last|end|ends|ended|due|expir\w+|until|ship\w*|deliver\w+|complete\w*|closed|paid|publish\w*|deleted)\b/;
const DATE_NAME = /\b(?:at|on|date|time|timestamp|ts|created|updated|modified|deadline)$|^date\b/;

/** Whether a field's name says that it holds a date, as `createdAt` and `dueDate` do. */
export function isDateName(name: string): boolean {
  return DATE_NAME.test(name) || BIRTH_NAME.test(name);
}

/** Whether a field's name says that its date has no time of day. */
export function isDayName(name: string): boolean {
  return /\bdate\b(?! time)/.test(name) || BIRTH_NAME.test(name);
}

/** Returns epoch milliseconds for a field that has no examples. `updatedAt` gets a later time than `createdAt`. */
export function createTime({ faker, item }: ObjectContext, name: string): number {
  if (BIRTH_NAME.test(name)) return REFERENCE_TIME - faker.number.int({ min: 18 * 365, max: 80 * 365 }) * DAY_MS;
  const laterByMs = LATER_EVENT_NAME.test(name) ? faker.number.int({ min: DAY_MS, max: 30 * DAY_MS }) : 0;
  return Math.floor((REFERENCE_TIME - 30 * DAY_MS - item.timeShift * 2 * YEAR_MS + laterByMs) / 1000) * 1000;
}

/**
 * Returns a generator that moves an example's time back in proportion to the new item's random `timeShift`. `times` are
 * the field's values in the existing items, in epoch milliseconds. A birth date is not shifted. It is a random time in
 * the range of `times`, or in the 20 years before the latest one if that range is shorter than a year.
 */
export function compileTimeShift(name: string, times: readonly number[]): ValueGenerator<number> {
  const min = times.reduce((a, b) => Math.min(a, b));
  const max = times.reduce((a, b) => Math.max(a, b));
  if (BIRTH_NAME.test(name))
    return ({ faker }) => max - faker.number.int({ max: max - min < YEAR_MS ? 20 * YEAR_MS : max - min });
  // New times are as round as the examples: if all of those are on a quarter of an hour, the new ones are too.
  const step = [DAY_MS, 15 * MINUTE_MS, 1000].find((ms) => times.every((time) => time % ms === 0)) ?? 1;
  return ({ item: { timeShift, exampleCount } }, example = max) => {
    const time = Math.floor((example - timeShift * Math.max(14 * DAY_MS, YEAR_MS / exampleCount)) / step) * step;
    return exampleCount < MIN_REPRESENTATIVE_EXAMPLES ? time : Math.max(time, min);
  };
}

/** Returns a generator of dates that are written like the examples, or undefined if those are not all dates. */
export function compileDateText({ name, examples }: Field<string>): ValueGenerator<string> | undefined {
  const [first = ''] = examples;
  const dateFormat = findDateFormat(examples);
  if (!dateFormat) return undefined;
  const shift = compileTimeShift(name, examples.map(dateFormat.parse));
  return (context, example = first) => dateFormat.format(shift(context, dateFormat.parse(example)), example);
}

/** Matches "09:30", "09:30:00" and "9:30 PM". */
export const TIME_OF_DAY = /^([0-2]?\d):([0-5]\d)(:\d\d)?( ?[AP]M)?$/i;

/**
 * Moves the example's time of day back by whole quarters of an hour. All times of one item move by the same amount, so
 * a start stays before its end. A time that would move into the previous day stops at midnight.
 */
export const createTimeOfDay: ValueGenerator<string> = ({ item }, example = '12:00') => {
  const [, hourText = '', minuteText, seconds = '', period = ''] = TIME_OF_DAY.exec(example) ?? [];
  const exampleHour = period ? (Number(hourText) % 12) + (/p/i.test(period) ? 12 : 0) : Number(hourText);
  const minutes = Math.max(
    exampleHour * 60 + Number(minuteText) - 15 * Math.floor(item.timeShift * MAX_SHIFT_QUARTER_HOURS),
    0,
  );
  const hour = Math.floor(minutes / 60);
  const width = period && !hourText.startsWith('0') ? 1 : hourText.length;
  const letter = hour < 12 ? 'a' : 'p';
  const suffix = period.replace(/[ap]/, letter).replace(/[AP]/, letter.toUpperCase());
  return `${String(period ? hour % 12 || 12 : hour).padStart(width, '0')}:${String(minutes % 60).padStart(2, '0')}${seconds}${suffix}`;
};
