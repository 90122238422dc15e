// Requests a second, for each workload and size, against the peers.
import { ask } from './client.js';
import { BARE, FAKE_SERVER, PEERS } from './contenders.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { drawer, postsOf } from './posts.js';
import { asPercent, calmest } from './stolen.js';
import { requestsOf, WORKLOADS } from './workloads.js';

const SIZES = [1000, 100_000];
const CHECKED_ANSWERS = 10;
const [WARM_UP_S, MEASURED_S] = [3, 5];
/** A server this slow answers its 32 connections in bursts, seconds apart. */
const [SLOW_RATE, SLOW_MEASURED_S] = [50, 15];

/** It also lets the server finish what the load before it left waiting. */
async function checkAnswers(name, server, posts, draw) {
  const workload = WORKLOADS[name];
  // The reads of a mixed workload are checked in their own workload, where the data stays as it is.
  if (workload.reads) return;
  for (let round = 0; round < CHECKED_ANSWERS; round++) {
    const asked = workload.draw(draw, posts.length);
    await workload.check(await ask(server.origin, server.spell[name](asked)), asked, posts, server);
  }
}

function rateOf(contender, name, posts) {
  return withServer(contender, posts.length, async (server) => {
    const draw = drawer(7);
    const run = loadOf(server, requestsOf(name, server, posts.length, draw));
    const { rate } = await run(WARM_UP_S);
    await checkAnswers(name, server, posts, draw).catch((error) => {
      // json-server 1 now and then loses a write that it has answered, which says nothing of how it was asked.
      if (!PEERS.includes(contender) || !WORKLOADS[name].isWrite) throw error;
      console.warn(`${contender.name} did not give back a ${name} that it had answered.`);
    });
    return (await run(rate < SLOW_RATE ? SLOW_MEASURED_S : MEASURED_S)).rate;
  });
}

export async function measureThroughput(names) {
  const table = {};
  for (const [index, size] of SIZES.entries()) {
    const posts = postsOf(size);
    for (const name of names.filter((each) => WORKLOADS[each].goals[index])) {
      const row = {};
      let mostStolen = 0;
      for (const contender of [FAKE_SERVER, ...PEERS, BARE].filter(
        ({ spell }) => spell[WORKLOADS[name].reads ?? name],
      )) {
        const { result, share } = await calmest(() => rateOf(contender, name, posts));
        row[contender.name] = Number(result.toFixed(1));
        mostStolen = Math.max(mostStolen, share);
      }
      const ratio = row[FAKE_SERVER.name] / Math.max(...PEERS.map((peer) => row[peer.name] ?? 0));
      table[`${name} at ${size}`] = {
        ratio: Number(ratio.toFixed(2)),
        goal: WORKLOADS[name].goals[index],
        '% stolen': asPercent(mostStolen),
        ...row,
      };
    }
  }
  return table;
}
