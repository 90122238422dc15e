import { expect } from 'vitest';

/** Gives the path to poll. */
export const submit = async ({ call }, line, body?, headers?) =>
  new URL((await call(line, body, headers)).headers.location).pathname;

export async function endOf({ get }, job) {
  await expect.poll(async () => (await get(job)).status, { timeout: 20_000 }).not.toBe(200);
  return get(job);
}
