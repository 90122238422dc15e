import type { Field, ValueGenerator } from './field.js';
import { FEW_EXAMPLES, type ObjectContext } from './object-context.js';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
const YEAR_MS = 365 * DAY_MS;
/** Generated dates lie before this fixed day rather than before today, so that a seed gives the same data on any day. */
export const REFERENCE_TIME = Date.UTC(2026, 0, 1);

const BIRTH_NAME = /\b(?:birth|birthday|birthdate|born|dob)\b/;
const LATER_NAME =
  /\b(?:updated?|modified|last|end|ends|ended|due|expir\w+|until|ship\w*|deliver\w+|complete\w*|closed|paid|publish\w*|deleted)\b/;
const DATE_NAME = /\b(?:at|on|date|time|timestamp|ts|created|updated|modified|deadline)$|^date\b/;

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:([T ])(\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)|$)/;
const LOCAL_DATE = /^(\d\d?)([./-])(\d\d?)\2(\d{4})$/;

/** Converts between the text of a date and its time in milliseconds. `parse` returns NaN for other text. */
interface DateFormat {
  readonly parse: (text: string) => number;
  /** Writes the time in the way that `example` is written. */
  readonly format: (time: number, example: string) => string;
}

/** The time zone of an example is kept as text, and is not applied. */
const ISO_FORMAT: DateFormat = {
  parse(text) {
    const [, day, , time = '00:00'] = ISO_DATE.exec(text) ?? [];
    return day === undefined ? NaN : Date.parse(`${day}T${time}Z`);
  },
  format(time, example) {
    const [matched = '', , separator = 'T'] = ISO_DATE.exec(example) ?? [];
    return (
      new Date(time).toISOString().replace('T', separator).slice(0, matched.length) + example.slice(matched.length)
    );
  },
};

function createLocalFormat(isDayFirst: boolean): DateFormat {
  return {
    parse(text) {
      const [, first, , second, year] = LOCAL_DATE.exec(text) ?? [];
      const [day, month] = isDayFirst ? [first, second] : [second, first];
      return Number(month) > 12 ? NaN : Date.UTC(Number(year), Number(month) - 1, Number(day));
    },
    format(time, example) {
      const [, first = '', separator, second = ''] = LOCAL_DATE.exec(example) ?? [];
      const date = new Date(time);
      const parts = [date.getUTCDate(), date.getUTCMonth() + 1].map((part) =>
        String(part).padStart(Math.min(first.length, second.length), '0'),
      );
      return [...(isDayFirst ? parts : parts.toReversed()), date.getUTCFullYear()].join(separator);
    },
  };
}

/** Whether a field's name says that it holds a date, as `createdAt` and `dueDate` do. */
export function isDateName(name: string): boolean {
  return DATE_NAME.test(name) || BIRTH_NAME.test(name);
}

/** Whether a field's name says that its date has no time of day. */
export function isDayName(name: string): boolean {
  return /\bdate\b(?! time)/.test(name) || BIRTH_NAME.test(name);
}

/** Returns a time for a field that has no examples. A field such as `updatedAt` gets a later one than `createdAt`. */
export function createTime({ faker, item }: ObjectContext, name: string): number {
  if (BIRTH_NAME.test(name)) return REFERENCE_TIME - faker.number.int({ min: 18 * 365, max: 80 * 365 }) * DAY_MS;
  const delay = LATER_NAME.test(name) ? faker.number.int({ min: DAY_MS, max: 30 * DAY_MS }) : 0;
  return Math.floor((REFERENCE_TIME - 30 * DAY_MS - item.timeShift * 2 * YEAR_MS + delay) / 1000) * 1000;
}

/** Returns a generator that moves an example's time back by the item's shift. `times` are all the examples. */
export function compileTimeShift(name: string, times: readonly number[]): ValueGenerator<number> {
  const min = times.reduce((a, b) => Math.min(a, b));
  const max = times.reduce((a, b) => Math.max(a, b));
  if (BIRTH_NAME.test(name))
    return ({ faker }) => max - faker.number.int({ max: max - min < YEAR_MS ? 20 * YEAR_MS : max - min });
  // Appointments that all start on a quarter of an hour keep doing so.
  const step = [DAY_MS, 15 * MINUTE_MS, 1000].find((ms) => times.every((time) => time % ms === 0)) ?? 1;
  return ({ item: { timeShift, exampleCount } }, example = max) => {
    const time = Math.floor((example - timeShift * Math.max(14 * DAY_MS, YEAR_MS / exampleCount)) / step) * step;
    return exampleCount < FEW_EXAMPLES ? time : Math.max(time, min);
  };
}

/** Returns a generator of dates that are written like the examples, or undefined if those are not all dates. */
export function compileDateText({ name, examples }: Field<string>): ValueGenerator<string> | undefined {
  const [first = ''] = examples;
  // A date such as 03/04/2024 could be read either way. Only the United States put the month first, and use slashes.
  const dayOrders = first.includes('/') ? [false, true] : [true, false];
  const dateFormat = [ISO_FORMAT, ...dayOrders.map(createLocalFormat)].find(({ parse }) =>
    examples.every((example) => !Number.isNaN(parse(example))),
  );
  if (!dateFormat) return undefined;
  const shift = compileTimeShift(name, examples.map(dateFormat.parse));
  return (context, example = first) => dateFormat.format(shift(context, dateFormat.parse(example)), example);
}
