// How time and memory follow the size of the data: one connection, one request at a time.
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ask } from './client.js';
import { FAKE_SERVER } from './contenders.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { drawer } from './posts.js';
import { requestsOf, WORKLOADS } from './workloads.js';

const SIZES = [10_000, 100_000, 1_000_000];
const [WARM_UP_S, MEASURED_S] = [1, 2];

/** From a last write until the file holds it. That includes the pause which the server waits for. */
async function catchUpMsOf({ origin, spell, file }) {
  const start = performance.now();
  const { ino } = statSync(file);
  await ask(origin, spell.patch({ id: 1, views: -1 }));
  while (statSync(file).ino === ino) await sleep(5);
  return performance.now() - start;
}

async function figuresOf(server, size) {
  const figures = { 'start-up, ms': server.startMs, 'save, ms': await catchUpMsOf(server) };
  // All are drawn first, since a pause between two kinds of write would start a save.
  const loads = Object.keys(WORKLOADS).map((name) => {
    const next = requestsOf(name, server, size, drawer(7));
    return { name, next, run: loadOf(server, next, 1) };
  });
  for (const { name, next, run } of loads) {
    // A filter builds its index at the first request, and a sort at the second.
    for (let count = 0; count < 2; count++) await ask(server.origin, next());
    await run(WARM_UP_S);
    figures[`${name}, ms`] = 1000 / (await run(MEASURED_S)).rate;
  }
  return { ...figures, 'peak MB': server.peakMb() };
}

export async function measureGrowth() {
  const table = {};
  for (const size of SIZES) {
    const figures = await withServer(FAKE_SERVER, size, (server) => figuresOf(server, size));
    for (const [name, figure] of Object.entries(figures)) (table[name] ??= {})[size] = Number(figure.toPrecision(3));
  }
  return table;
}
