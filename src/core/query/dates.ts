// Matches an optional time after a date, such as `T10:00:00.5Z`, ` 9:30 PM` or `T10:00+02:00`. A query string decodes
// "+" to a space, so a space is also accepted as the sign of a UTC offset: `10:00 02:00`.
const TIME = String.raw`(?:[T ](?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d)(?<fraction>[.,]\d+)?)?(?: ?(?<meridiem>[AP]M))?(?: ?Z|(?: ?(?<sign>[+-])|  ?)(?<zoneHour>\d\d)(?::?(?<zoneMinute>\d\d))?)?)?`;
const ISO = new RegExp(String.raw`^(?<year>\d{4})(?<mark>[-/])(?<month>\d\d?)\k<mark>(?<day>\d\d?)${TIME}$`, 'i');
const MONTH_FIRST = new RegExp(String.raw`^(?<month>\d\d?)/(?<day>\d\d?)/(?<year>\d{4})${TIME}$`, 'i');
const ISO_MONTH = /^(?<year>\d{4})-(?<month>0[1-9]|1[0-2])$/;

/** Parses a date to milliseconds since 1970. Returns NaN for an impossible date, and undefined for other text. */
export function parseInstant(text: string): number | undefined {
  const parts = (ISO.exec(text) ?? MONTH_FIRST.exec(text) ?? ISO_MONTH.exec(text))?.groups;
  if (!parts) return undefined;
  const part = (name: string): number => Number(parts[name] ?? 0);

  const date = new Date(0);
  date.setUTCFullYear(part('year'), part('month') - 1, Number(parts.day ?? 1));
  const isPossible =
    date.getUTCMonth() === part('month') - 1 &&
    (part('hour') < (parts.meridiem ? 13 : 24) || /[T ]24:00(?::00)?(?![:\d])/i.test(text)) &&
    part('minute') < 60 &&
    part('second') <= 60 &&
    part('zoneHour') < 24 &&
    part('zoneMinute') < 60;
  if (!isPossible) return NaN;

  const hour = parts.meridiem ? (part('hour') % 12) + (parts.meridiem.toUpperCase() === 'PM' ? 12 : 0) : part('hour');
  const zoneMinutes = (parts.sign === '-' ? -1 : 1) * (part('zoneHour') * 60 + part('zoneMinute'));
  const seconds = (hour * 60 + part('minute') - zoneMinutes) * 60 + part('second');
  return date.getTime() + seconds * 1000 + Number(`0.${parts.fraction?.slice(1) ?? 0}`) * 1000;
}
