// What a private copy of 100,000 items costs, against starting a server for each.
import assert from 'node:assert/strict';
import { ask } from './client.js';
import { FAKE_SERVER, JSON_SERVER_0 } from './contenders.js';
import { medianOf } from './median.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { drawer, postFrom } from './posts.js';
import { requestsOf } from './workloads.js';

const SIZE = 100_000;
const SANDBOXES = 200;
const PEER_STARTS = 5;
const WARM_UP_S = 5;

async function makeSandboxes(server) {
  const { origin, spell, residentMb } = server;
  // Some reads first, so that the garbage of the start is not counted as the server's own.
  await loadOf(server, requestsOf('item', server, SIZE, drawer(7)))(WARM_UP_S);
  const [times, draw, mbBefore] = [[], drawer(7), residentMb()];
  for (let count = 0; count < SANDBOXES; count++) {
    const start = performance.now();
    const { body } = await ask(origin, { ...spell.post(postFrom(draw)), headers: { 'x-sandbox': `box${count}` } });
    times.push(performance.now() - start);
    assert.deepEqual(body, { id: SIZE + 1 });
  }
  return { times, mbBefore, mbAfter: residentMb() };
}

export async function measureSandboxes() {
  const starts = [];
  for (let count = 0; count < PEER_STARTS; count++)
    starts.push(await withServer(JSON_SERVER_0, SIZE, ({ startMs }) => startMs));
  const { times, mbBefore, mbAfter } = await withServer(FAKE_SERVER, SIZE, makeSandboxes);
  const figures = {
    'first sandbox and write, ms': times[0],
    'median sandbox and write, ms': medianOf(times),
    [`starting ${JSON_SERVER_0.name}, ms`]: medianOf(starts),
    'times quicker (goal: 50)': medianOf(starts) / medianOf(times),
    'MB before': mbBefore,
    [`MB with ${SANDBOXES}`]: mbAfter,
    'share added (goal: below 0.5)': mbAfter / mbBefore - 1,
  };
  return Object.fromEntries(Object.entries(figures).map(([name, figure]) => [name, Number(figure.toPrecision(3))]));
}
