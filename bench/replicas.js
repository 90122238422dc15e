// Requests a second on PostgreSQL, for one replica and for two that share the connections.
import { startPostgres } from '../scripts/scratch-postgres.js';
import { FAKE_SERVER } from './contenders.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { drawer } from './posts.js';
import { requestsOf } from './workloads.js';

const SIZE = 100_000;
const CONNECTIONS = 32;
const [WARM_UP_S, MEASURED_S] = [3, 5];
/** Each name is a workload. A list takes its requests in turn. */
const MIXES = {
  item: ['item'],
  filter: ['filter'],
  '9 items to 1 patch': [...Array(9).fill('item'), 'patch'],
  patch: ['patch'],
  post: ['post'],
};

async function ratesOf(replicas) {
  const rates = { 'start of the last, ms': Math.round(replicas.at(-1).startMs) };
  for (const [name, workloads] of Object.entries(MIXES)) {
    const runs = replicas.map((server, index) => {
      const makers = workloads.map((workload) => requestsOf(workload, server, SIZE, drawer(7 + index)));
      return loadOf(server, (turn) => makers[turn % makers.length](), CONNECTIONS / replicas.length);
    });
    await Promise.all(runs.map((run) => run(WARM_UP_S)));
    const results = await Promise.all(runs.map((run) => run(MEASURED_S)));
    rates[name] = Math.round(results.reduce((sum, { rate }) => sum + rate, 0));
  }
  return rates;
}

export async function measureReplicas() {
  const { url, remove } = await startPostgres();
  const replicaIn = (schema) => ({
    ...FAKE_SERVER,
    args: (port) => FAKE_SERVER.args(port).toSpliced(1, 0, '--store', url, `--DataStore:Schema=${schema}`, '--seed'),
  });
  try {
    return {
      'one replica': await withServer(replicaIn('one'), SIZE, (only) => ratesOf([only])),
      'two replicas': await withServer(replicaIn('two'), SIZE, (first) =>
        withServer(replicaIn('two'), SIZE, (second) => ratesOf([first, second])),
      ),
    };
  } finally {
    await remove();
  }
}
