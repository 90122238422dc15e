// Work that a person or a test waits for, one request at a time. A ratio is our speed over the other's.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { ask, BROWSER_HEADERS } from './client.js';
import { FAKE_SERVER, JSON_SERVER_0, JSON_SERVER_1 } from './contenders.js';
import { withServer } from './launch.js';
import { medianOf } from './median.js';
import { drawer, postFrom, postsOf } from './posts.js';

const [SMALL, LARGE] = [1000, 100_000];
const WARM_UP_ROUNDS = 3;

const require = createRequire(import.meta.url);

/** `round` returns the milliseconds that count. */
async function medianMsOf(rounds, round) {
  const times = [];
  for (let count = 0; count < WARM_UP_ROUNDS + rounds; count++) times.push(await round());
  return medianOf(times.slice(WARM_UP_ROUNDS));
}

async function msOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function rowOf(ownMs, otherMs, goal) {
  return {
    ratio: Number((otherMs / ownMs).toFixed(2)),
    goal,
    'own ms': Number(ownMs.toPrecision(3)),
    'other ms': Number(otherMs.toPrecision(3)),
  };
}

export async function measureWholeList() {
  const table = {};
  for (const [label, read] of Object.entries({ received: 'arrayBuffer', parsed: 'json' })) {
    const timeOf = (contender) =>
      withServer(contender, LARGE, async ({ origin, spell }) => {
        const whole = spell.whole({ size: LARGE });
        assert.equal((await ask(origin, whole)).body.length, LARGE);
        return medianMsOf(9, () =>
          msOf(async () => (await fetch(origin + whole.path, { headers: BROWSER_HEADERS }))[read]()),
        );
      });
    const ownMs = await timeOf(FAKE_SERVER);
    for (const peer of [JSON_SERVER_1, JSON_SERVER_0])
      table[`${label}, against ${peer.name}`] = rowOf(ownMs, await timeOf(peer), 1.5);
  }
  return table;
}

function resetMsOf(size, flags, { deletes }) {
  return withServer(
    { ...FAKE_SERVER, args: (port) => [...FAKE_SERVER.args(port), ...flags] },
    size,
    ({ origin, spell }) => {
      const draw = drawer(7);
      return medianMsOf(9, async () => {
        for (let count = 0; count < 5; count++) {
          await ask(origin, spell.post(postFrom(draw)));
          const id = 1 + draw(size);
          await ask(
            origin,
            deletes && count === 0 ? { ...spell.item({ id }), method: 'DELETE' } : spell.patch({ id, views: -1 }),
          );
        }
        return msOf(async () =>
          assert.equal((await ask(origin, { method: 'POST', path: '/admin/reset' })).status, 200),
        );
      });
    },
  );
}

/** The other side is this server at 1,000 items. */
export async function measureReset() {
  const table = {};
  const setups = { 'a file': [], 'a file without backups': ['--Limits:Backups=0'], 'in memory': ['--in-memory'] };
  for (const [label, flags] of Object.entries(setups)) {
    for (const deletes of [false, true]) {
      const [large, small] = [await resetMsOf(LARGE, flags, { deletes }), await resetMsOf(SMALL, flags, { deletes })];
      table[deletes ? `${label}, with a DELETE` : label] = rowOf(large, small, 0.33);
    }
  }
  return table;
}

function routerMsOf(jsonServer) {
  return medianMsOf(41, async () => {
    const data = { posts: postsOf(10) };
    let listener;
    const ms = await msOf(async () => {
      listener = jsonServer.create().use(jsonServer.router(data)).listen(0, '127.0.0.1');
      await once(listener, 'listening');
      assert.equal(
        (await ask(`http://127.0.0.1:${listener.address().port}`, { method: 'GET', path: '/posts/1' })).body.id,
        1,
      );
    });
    listener.close().closeAllConnections();
    return ms;
  });
}

export async function measureRouter() {
  const ownMs = await routerMsOf(require('../dist/json-server.js'));
  return {
    [`against ${JSON_SERVER_0.name}`]: rowOf(
      ownMs,
      await routerMsOf(require('../test/peers/packages/node_modules/json-server-0')),
      0.5,
    ),
  };
}
