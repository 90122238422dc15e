/** Returns text such as "0 days, 1 hours, 5 minutes". The units never vary, so that a client can parse it. */
export function describeUptime(milliseconds: number): string {
  const minutes = Math.floor(milliseconds / 60_000);
  const hours = Math.floor(minutes / 60);
  return `${Math.floor(hours / 24)} days, ${hours % 24} hours, ${minutes % 60} minutes`;
}
