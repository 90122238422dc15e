// A virtual machine's host may give its cores to others, which Linux counts as stolen time.
import { readFileSync } from 'node:fs';

const STEAL = 7;
const CALM_SHARE = 0.02;
const MAX_TRIES = 4;

function ticks() {
  const fields = readFileSync('/proc/stat', 'utf8').split('\n', 1)[0].split(/ +/).slice(1).map(Number);
  return { stolen: fields[STEAL], all: fields.slice(0, STEAL + 1).reduce((sum, each) => sum + each) };
}

export async function withStolenShare(measure) {
  const before = ticks();
  const result = await measure();
  const after = ticks();
  return { result, share: (after.stolen - before.stolen) / (after.all - before.all) };
}

/** Measures again while time is being stolen, and gives the calmest try, whatever its result. */
export async function calmest(measure) {
  const tries = [];
  do tries.push(await withStolenShare(measure));
  while (tries.at(-1).share > CALM_SHARE && tries.length < MAX_TRIES);
  return tries.toSorted((a, b) => a.share - b.share)[0];
}

export const asPercent = (share) => Number((100 * share).toFixed(1));
