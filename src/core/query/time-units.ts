import { LRUCache } from 'lru-cache';

/** From the coarsest to the finest. A `week` starts on Sunday, an `isoWeek` on Monday, and `min` is a minute. */
export const TIME_UNITS = ['year', 'quarter', 'month', 'week', 'isoWeek', 'day', 'hour', 'min', 'second'] as const;

export type TimeUnit = (typeof TIME_UNITS)[number];

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const UNIT_MS: Partial<Record<TimeUnit, number>> = { second: SECOND, min: MINUTE, hour: HOUR, day: DAY };
/** Captures the sign, hours, minutes and seconds of a UTC offset as `Intl` prints it, such as `GMT+05:30`. */
const UTC_OFFSET = /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?$/;

const floorTo = (time: number, length: number): number => Math.floor(time / length) * length;

/** Rounds down to the start of a unit. The argument and the result are local times, represented as if they were UTC. */
function floorLocalTime(localTime: number, unit: TimeUnit): number {
  const length = UNIT_MS[unit];
  if (length) return floorTo(localTime, length);
  const day = new Date(floorTo(localTime, DAY));
  if (unit === 'week' || unit === 'isoWeek')
    return day.getTime() - ((day.getUTCDay() + (unit === 'week' ? 0 : 6)) % 7) * DAY;
  if (unit === 'year') return day.setUTCMonth(0, 1);
  return day.setUTCMonth(unit === 'quarter' ? floorTo(day.getUTCMonth(), 3) : day.getUTCMonth(), 1);
}

/** Finds where the year, day or hour of an instant starts, in one time zone. */
export class Calendar {
  /** The zone's UTC offset by instant. It is undefined for UTC itself. */
  readonly #offsets: LRUCache<number, number> | undefined;

  /** Throws a `RangeError` for an unknown zone. */
  constructor(timeZone: string) {
    if (timeZone === 'UTC') return;
    const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    const memoMethod = (instant: number): number => {
      const [, sign, hours = 0, minutes = 0, seconds = 0] = UTC_OFFSET.exec(format.format(instant))!;
      return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND);
    };
    this.#offsets = new LRUCache({ max: 50_000, memoMethod });
  }

  startOf(unit: TimeUnit, instant: number): number {
    const offset = this.#getOffset(instant);
    const localTime = floorLocalTime(instant + offset, unit);
    if ((UNIT_MS[unit] ?? DAY) < DAY) return localTime - offset;
    // The UTC offset may have changed since the unit began, so try the offsets of a day before and a day after its
    // start. If daylight saving time skipped midnight, the day starts at the moment of that change.
    const candidateStarts = [localTime - DAY, localTime + DAY].map(
      (nearbyTime) => localTime - this.#getOffset(nearbyTime),
    );
    return (
      candidateStarts.toSorted((a, b) => a - b).find((start) => start + this.#getOffset(start) >= localTime) ??
      localTime - offset
    );
  }

  /** `Intl` is slow, so offsets are cached per day. They are cached per minute on a day when the offset changes. */
  #getOffset(instant: number): number {
    if (!this.#offsets) return 0;
    const day = floorTo(instant, DAY);
    const offsetAtStart = this.#offsets.memo(day);
    return offsetAtStart === this.#offsets.memo(day + DAY)
      ? offsetAtStart
      : this.#offsets.memo(floorTo(instant, MINUTE));
  }
}
