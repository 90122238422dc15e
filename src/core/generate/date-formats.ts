const MONTHS = 'January February March April May June July August September October November December'.split(' ');
export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/** Captures the day, the separator and the time of "2025-06-02" or "2025-06-02T10:00:00". */
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:([T ])(\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)|$)/;
/** Matches "20250602". */
const COMPACT_DATE = /^((?:19|20)\d\d)([01]\d)([0-3]\d)$/;
/** Matches "June 2, 2025", "2 Jun 2025" and "Mon, 02 Jun 2025 10:00:00 GMT". */
const WORDED_DATE =
  /^(?:(?<weekday>[A-Z][a-z]{2,8}),? )?(?:(?<day>\d\d?)[ -](?<month>[A-Z][a-z]{2,8})|(?<leadingMonth>[A-Z][a-z]{2,8}) (?<trailingDay>\d\d?)),?[ -](?<year>\d{4})\b/d;
/** Matches "2.6.2025" and "06/02/2025", in which either the day or the month comes first. */
const LOCAL_DATE = /^(\d\d?)([./-])(\d\d?)\2(\d{4})(?=$|,? \d\d?:)/;

/** Converts between the text of a date and its time in milliseconds. `parse` returns NaN for other text. */
export interface DateFormat {
  readonly parse: (text: string) => number;
  /** Writes the time in the way that `example` is written. */
  readonly format: (time: number, example: string) => string;
}

/** An example's time zone, such as `+02:00`, is copied to the new text, and does not change the time. */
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
      return (
        [...(isDayFirst ? parts : parts.toReversed()), date.getUTCFullYear()].join(separator) +
        example.replace(LOCAL_DATE, '')
      );
    },
  };
}

const COMPACT_FORMAT: DateFormat = {
  parse: (text) => (COMPACT_DATE.test(text) ? Date.parse(text.replace(COMPACT_DATE, '$1-$2-$3')) : NaN),
  format: (time) => ISO_FORMAT.format(time, '2000-01-01').replaceAll('-', ''),
};

/** For dates with a month name. The text after an example's year, such as a time of day, is copied unchanged. */
function createWordedFormat(examples: readonly string[]): DateFormat {
  // Months are abbreviated if any example abbreviates one. "May" does not count, because it is also a full name.
  const abbreviatesMonths = examples.some((example) =>
    /\b(?:Jan|Feb|Mar|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)\b/.test(example),
  );
  return {
    parse(text) {
      const { day, trailingDay, month, leadingMonth, year } = WORDED_DATE.exec(text)?.groups ?? {};
      const monthName = month ?? leadingMonth ?? '';
      return MONTHS.some((name) => name === monthName || name.slice(0, 3) === monthName)
        ? Date.parse(`${day ?? trailingDay} ${monthName} ${year} UTC`)
        : NaN;
    },
    format(time, example) {
      const date = new Date(time);
      const match = WORDED_DATE.exec(example)!;
      const { weekday = '', day, trailingDay } = match.groups!;
      const dayText = String(date.getUTCDate()).padStart(
        (day ?? trailingDay)?.startsWith('0') || weekday.length === 3 ? 2 : 1,
        '0',
      );
      const monthText = MONTHS[date.getUTCMonth()]!.slice(0, abbreviatesMonths ? 3 : undefined);
      const parts: Record<string, string> = {
        year: String(date.getUTCFullYear()),
        trailingDay: dayText,
        month: monthText,
        leadingMonth: monthText,
        day: dayText,
        weekday: WEEKDAYS[date.getUTCDay()]!.slice(0, weekday.length === 3 ? 3 : undefined),
      };
      // The parts are replaced from right to left, so that the positions of the others stay valid.
      return Object.entries(parts).reduce((text, [name, part]) => {
        const [start, end] = match.indices!.groups![name] ?? [];
        return start === undefined ? text : text.slice(0, start) + part + text.slice(end);
      }, example);
    },
  };
}

/** Returns the format in which all the examples are dates, if there is one. */
export function findDateFormat(examples: readonly string[]): DateFormat | undefined {
  // 03/04/2024 is ambiguous. With slashes, the US order (month first) is tried first, and otherwise day first.
  const dayOrders = examples[0]?.includes('/') ? [false, true] : [true, false];
  return [ISO_FORMAT, ...dayOrders.map(createLocalFormat), COMPACT_FORMAT, createWordedFormat(examples)].find(
    ({ parse }) => examples.every((example) => !Number.isNaN(parse(example))),
  );
}
