import { Problem, quote } from '../errors.js';
import {
  addNumbers,
  toDouble,
  toExactInteger,
  isNumber,
  type JsonNumber,
  numberFromLiteral,
  parseNumericText,
} from '../json/number.js';
import { asText } from '../json/stringify.js';
import { type Json, type JsonArray, buildObject } from '../json/value.js';
import { didYouMean } from '../suggest.js';
import { parseInstant } from './dates.js';
import { FieldPath } from './field-path.js';
import type { Grouping, GroupKey, Metric } from './query.js';
import { compareValues } from './sort.js';
import { type Calendar, TIME_UNITS, type TimeUnit } from './time-units.js';

/** The fields that every group's row has, so no group key or aggregation may use these names. */
const RESERVED_FIELDS = new Set(['id', 'count']);
/** A little below the limit of `Date`, so that a time that is rounded down to its year is still a valid `Date`. */
const MAX_INSTANT = 8e15;

/**
 * Parses group keys such as `tag` or `birthAt.month`. The ending `.month` is a time unit, unless the items really have
 * that nested field. If one field is given with two units, the finer unit is used.
 */
export function parseGroupKeys(entries: readonly string[], hasField: (field: string) => boolean): GroupKey[] {
  const keys = new Map<string, GroupKey>();
  const getGranularity = (key: GroupKey): number => (key.unit ? TIME_UNITS.indexOf(key.unit) : TIME_UNITS.length);
  for (const entry of entries) {
    const unit = TIME_UNITS.find((name) => entry.endsWith(`.${name}`));
    const key = unit && !hasField(entry) ? { field: entry.slice(0, -unit.length - 1), unit } : { field: entry };
    const [, parentPath = '', lastSegment = ''] = /^(.+)\.(\w+)$/s.exec(entry) ?? [];
    const hint = !unit && parentPath && !hasField(entry) && hasField(parentPath) && didYouMean(lastSegment, TIME_UNITS);
    if (hint)
      throw new Problem('invalid_query', `In _group, ${quote(lastSegment)} is neither a field nor a unit of time.`, {
        hint,
      });
    if (RESERVED_FIELDS.has(key.field))
      throw new Problem('invalid_query', `_group cannot take ${quote(key.field)}, which each group has itself.`);
    const earlierKey = keys.get(key.field);
    if (!earlierKey || getGranularity(key) > getGranularity(earlierKey)) keys.set(key.field, key);
  }
  return [...keys.values()];
}

/** Returns the start of the period containing a date, or null for a non-date. A number is milliseconds since 1970. */
function getPeriodStart(value: Json, unit: TimeUnit, calendar: Calendar): Json {
  const instant = typeof value === 'string' ? parseInstant(value) : value;
  return typeof instant === 'number' && Math.abs(instant) < MAX_INSTANT
    ? new Date(calendar.startOf(unit, instant)).toISOString()
    : null;
}

/** The sum is exact unless a number has an exponent. Returns null if the sum overflows. */
function sumNumbers(numbers: readonly JsonNumber[]): JsonNumber | null {
  const integers = numbers.map(toExactInteger);
  if (integers.every((integer) => integer !== undefined))
    return numberFromLiteral(String(integers.reduce<bigint>((sum, integer) => sum + BigInt(integer), 0n)));
  const exactSum = numbers.reduce<JsonNumber | undefined>(
    (sum, number) => (sum === undefined ? sum : addNumbers(sum, number)),
    0,
  );
  if (exactSum !== undefined) return exactSum;
  const sum = numbers.reduce<number>((total, number) => total + toDouble(number), 0);
  return Number.isFinite(sum) ? sum : null;
}

function aggregate(field: string, metric: Metric, items: JsonArray): Json {
  if (typeof metric === 'function') return metric(items);
  const path = new FieldPath(field);
  const values = items.flatMap((item) => {
    const value = path.first(item) ?? null;
    if (typeof value === 'string') return [parseNumericText(value) ?? value];
    return isNumber(value) ? [value] : [];
  });
  const numbers = values.filter(isNumber);
  if (metric === 'sum') return sumNumbers(numbers);
  if (metric === 'avg') {
    const mean = toDouble(sumNumbers(numbers) ?? NaN) / numbers.length;
    return Number.isFinite(mean) ? mean : null;
  }
  if (values.length === 0) return null;
  const candidates = numbers.length > 0 ? numbers : values;
  const sign = metric === 'min' ? -1 : 1;
  return candidates.reduce((best, value) => (sign * compareValues(value, best, 'dictionary') > 0 ? value : best));
}

/**
 * Returns one row for each group, in order of first appearance. `requireMemory` is called before a group or its row is
 * created, and throws if too little memory is left. A group's name is the text of its key values, such as `["red"]`.
 */
export function groupRows(
  rows: readonly { readonly value: Json }[],
  { keys, metrics, calendar }: Grouping,
  requireMemory: (groupName: string) => void,
): { value: Json }[] {
  const keyPaths = keys.map(({ field, unit }) => ({ path: new FieldPath(field), unit }));
  const groups = new Map<string, { values: JsonArray; items: Json[] }>();
  for (const { value: item } of rows) {
    const values = keyPaths.map(({ path, unit }) => {
      const value = path.first(item) ?? null;
      return unit ? getPeriodStart(value, unit, calendar) : value;
    });
    // Values are compared as text, as in the group's id, so 1 and "1" fall into the same group.
    const name = JSON.stringify(values.map(asText));
    const group = groups.get(name);
    if (group) group.items.push(item);
    else {
      requireMemory(name);
      groups.set(name, { values, items: [item] });
    }
  }
  const aggregations = [...metrics].filter(
    ([name]) => !RESERVED_FIELDS.has(name) && !keys.some(({ field }) => field === name),
  );
  return Array.from(groups, ([name, { values, items }]) => {
    requireMemory(name);
    const fields = keys.map(({ field }, index): [string, Json] => [field, values[index]!]);
    const id = new URLSearchParams(fields.map(([field, value]): [string, string] => [field, asText(value)])).toString();
    return {
      value: buildObject([
        ['id', id],
        ...fields,
        ['count', items.length],
        ...aggregations.map(([field, metric]): [string, Json] => [field, aggregate(field, metric, items)]),
      ]),
    };
  });
}
