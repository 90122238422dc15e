// Matches an optional time after a date, such as `T10:00:00.5Z`, ` 9:30 PM` or `T10:00+02:00`. A query string decodes
// "+" to a space, so a space is also accepted as the sign of a UTC offset: `10:00 02:00`.
const TIME = String.raw`(?:[T ](?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d)(?<fraction>[.,]\d+)?)?(?: ?(?<meridiem>[AP]M))?(?: ?Z|(?: ?(?<sign>[+-])|  ?)(?<zoneHour>\d\d)(?::?(?<zoneMinute>\d\d))?)?)?`;
const ISO = new RegExp(String.raw`^(?<year>\d{4})(?<mark>[-/])(?<month>\d\d?)\k<mark>(?<day>\d\d?)${TIME}$`, 'i');
const MONTH_FIRST = new RegExp(String.raw`^(?<month>\d\d?)/(?<day>\d\d?)/(?<year>\d{4})${TIME}$`, 'i');
const ISO_MONTH = /^(?<year>\d{4})-(?<month>0[1-9]|1[0-2])$/;

/**
 * Parses a date to milliseconds since 1970. A date without a UTC offset is read as UTC. Returns NaN for an impossible
 * date, such as `2024-02-30`, and undefined for text that does not have the form of a date.
 */
export function parseInstant(text: string): number | undefined {
  const groups = (ISO.exec(text) ?? MONTH_FIRST.exec(text) ?? ISO_MONTH.exec(text))?.groups;
  if (!groups) return undefined;
  const getGroupNumber = (name: string): number => Number(groups[name] ?? 0);

  const date = new Date(0);
  date.setUTCFullYear(getGroupNumber('year'), getGroupNumber('month') - 1, Number(groups.day ?? 1));
  const isPossible =
    date.getUTCMonth() === getGroupNumber('month') - 1 &&
    (getGroupNumber('hour') < (groups.meridiem ? 13 : 24) || /[T ]24:00(?::00)?(?![:\d])/i.test(text)) &&
    getGroupNumber('minute') < 60 &&
    getGroupNumber('second') <= 60 &&
    getGroupNumber('zoneHour') < 24 &&
    getGroupNumber('zoneMinute') < 60;
  if (!isPossible) return NaN;

  const hour = groups.meridiem
    ? (getGroupNumber('hour') % 12) + (groups.meridiem.toUpperCase() === 'PM' ? 12 : 0)
    : getGroupNumber('hour');
  const zoneMinutes = (groups.sign === '-' ? -1 : 1) * (getGroupNumber('zoneHour') * 60 + getGroupNumber('zoneMinute'));
  const seconds = (hour * 60 + getGroupNumber('minute') - zoneMinutes) * 60 + getGroupNumber('second');
  return date.getTime() + seconds * 1000 + Number(`0.${groups.fraction?.slice(1) ?? 0}`) * 1000;
}
