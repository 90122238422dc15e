import { readFileSync } from 'node:fs';

const STEAL = 7;

function ticks() {
  const fields = readFileSync('/proc/stat', 'utf8').split('\n', 1)[0].split(/ +/).slice(1).map(Number);
  return { stolen: fields[STEAL], all: fields.slice(0, STEAL + 1).reduce((sum, each) => sum + each) };
}

/** Prints a part's table, with the share of the time that a virtual machine's host gave to others. */
export async function report(title, measure) {
  const before = ticks();
  const table = await measure();
  const after = ticks();
  const share = (after.stolen - before.stolen) / (after.all - before.all);
  console.log(`${title} (${(100 * share).toFixed(1)}% of the time was stolen)`);
  console.table(table);
}
