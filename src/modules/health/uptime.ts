/**
 * Returns text such as "0 days, 1 hours, 5 minutes". All three units always appear, and in the plural, so that a client
 * can parse the text.
 */
export function describeUptime(milliseconds: number): string {
  const minutes = Math.floor(milliseconds / 60_000);
  const hours = Math.floor(minutes / 60);
  return `${Math.floor(hours / 24)} days, ${hours % 24} hours, ${minutes % 60} minutes`;
}
