// `npm run bench` runs every part, and `npm run bench -- item start-up` only those.
import { measureMemory, measureStartUp } from './footprint.js';
import { measureGrowth } from './growth.js';
import { measureReset, measureRouter, measureWholeList } from './latency.js';
import { measureReplicas } from './replicas.js';
import { measureSandboxes } from './sandboxes.js';
import { measureMix, measurePauses } from './steadiness.js';
import { asPercent, withStolenShare } from './stolen.js';
import { measureThroughput } from './throughput.js';
import { WORKLOADS } from './workloads.js';

const PARTS = {
  'whole-list': measureWholeList,
  reset: measureReset,
  router: measureRouter,
  'start-up': measureStartUp,
  memory: measureMemory,
  pauses: measurePauses,
  mix: measureMix,
  growth: measureGrowth,
  sandboxes: measureSandboxes,
  replicas: measureReplicas,
};
const NAMES = [...Object.keys(WORKLOADS), ...Object.keys(PARTS)];

const asked = process.argv.length > 2 ? process.argv.slice(2) : NAMES;
const unknown = asked.find((name) => !NAMES.includes(name));
if (unknown) throw new Error(`There is no part "${unknown}". Choose from ${NAMES.join(', ')}.`);

const workloads = asked.filter((name) => name in WORKLOADS);
if (workloads.length > 0) {
  console.log('requests a second');
  console.table(await measureThroughput(workloads));
}
for (const name of asked.filter((each) => each in PARTS)) {
  const { result, share } = await withStolenShare(PARTS[name]);
  console.log(`${name} (${asPercent(share)}% of the time was stolen)`);
  console.table(result);
}
