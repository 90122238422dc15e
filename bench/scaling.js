// How the time of one request follows the size of the data: one connection, one request at a time.
import assert from 'node:assert/strict';
import { Agent, request } from 'node:http';
import { launch } from './launch.js';
import { drawer, postFrom, postsOf } from './posts.js';

const SIZES = [10_000, 100_000];
const WARM_UP = 1000;
const MEASURED = 3000;

const agent = new Agent({ keepAlive: true, maxSockets: 1 });
const draw = drawer(7);

const WORKLOADS = {
  GET: (size) => ({ path: `/${1 + draw(size)}`, status: 200 }),
  POST: () => ({ path: '', body: postFrom(draw), status: 201 }),
  PUT: (size) => ({ path: `/${1 + draw(size)}`, body: postFrom(draw), status: 204 }),
  PATCH: (size) => ({ path: `/${1 + draw(size)}`, body: { views: draw(10_000) }, status: 204 }),
  // A step that shares no factor with the size names each id once.
  DELETE: (size, round) => ({ path: `/${1 + ((round * 7919) % size)}`, status: 204 }),
};

function send(origin, method, { path, body }) {
  const headers = { 'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json' };
  return new Promise((done, fail) => {
    request(`${origin}/api/posts${path}`, { method, agent, headers }, (response) =>
      response.resume().on('end', () => done(response.statusCode)),
    )
      .on('error', fail)
      .end(body && JSON.stringify(body));
  });
}

async function meanMsOf(origin, method, size) {
  let start;
  for (let round = 0; round < WARM_UP + MEASURED; round++) {
    if (round === WARM_UP) start = performance.now();
    const call = WORKLOADS[method](size, round);
    assert.equal(await send(origin, method, call), call.status);
  }
  return (performance.now() - start) / MEASURED;
}

const table = {};
for (const size of SIZES) {
  const server = await launch({ posts: postsOf(size) });
  try {
    for (const method of Object.keys(WORKLOADS)) {
      (table[method] ??= {})[`ms at ${size}`] = Number((await meanMsOf(server.origin, method, size)).toFixed(3));
    }
  } finally {
    await server.stop();
  }
}
for (const row of Object.values(table)) {
  const [small, large] = Object.values(row);
  row.ratio = Number((large / small).toFixed(2));
}
console.table(table);
agent.destroy();
