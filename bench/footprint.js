// Start-up time and peak memory, against the peers.
import { FAKE_SERVER, JSON_SERVER_0, JSON_SERVER_1 } from './contenders.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { medianOf } from './median.js';
import { drawer } from './posts.js';
import { requestsOf } from './workloads.js';

const STARTS = 31;
const WRITING_S = 15;

function rowOf(peer, [own, other], goal) {
  return {
    ratio: Number((own / other).toFixed(2)),
    goal,
    [FAKE_SERVER.name]: Math.round(own),
    [peer.name]: Math.round(other),
  };
}

export async function measureStartUp() {
  const table = {};
  for (const size of [1000, 100_000]) {
    const times = [[], []];
    // In turns, so that a change in the machine's speed hits both.
    for (let round = 0; round < STARTS; round++) {
      for (const [index, contender] of [FAKE_SERVER, JSON_SERVER_0].entries())
        times[index].push(await withServer(contender, size, ({ startMs }) => startMs));
    }
    table[`ms at ${size}`] = rowOf(JSON_SERVER_0, times.map(medianOf), size === 1000 ? 1 : 1.5);
  }
  return table;
}

export async function measureMemory() {
  const [table, size] = [{}, 100_000];
  for (const name of ['patch', 'post']) {
    const peaks = [];
    for (const contender of [FAKE_SERVER, JSON_SERVER_1]) {
      await withServer(contender, size, async (server) => {
        await loadOf(server, requestsOf(name, server, size, drawer(7)))(WRITING_S);
        peaks.push(server.peakMb());
      });
    }
    table[`peak MB under ${name}`] = rowOf(JSON_SERVER_1, peaks, 0.5);
  }
  return table;
}
