// What saves, sockets and GraphQL do to other requests, at 100,000 items.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { unwatchFile, watchFile } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { FAKE_SERVER } from './contenders.js';
import { withServer } from './launch.js';
import { loadOf } from './load.js';
import { drawer } from './posts.js';
import { requestsOf } from './workloads.js';

const SIZE = 100_000;
const SOCKETS = 100;
const [WARM_UP_S, MIXED_S, SAVING_S] = [3, 10, 20];

const requests = (name, server) => requestsOf(name, server, SIZE, drawer(7));

/** One connection reads while 32 write, so its slowest answer is the longest that anything held the server up. */
export async function measurePauses() {
  const table = {};
  for (const name of ['patch', 'post']) {
    await withServer(FAKE_SERVER, SIZE, async (server) => {
      const [read, write] = [loadOf(server, requests('item', server), 1), loadOf(server, requests(name, server))];
      await Promise.all([read(1), write(1)]);
      let saves = 0;
      watchFile(server.file, { interval: 100 }, () => saves++);
      const [{ slowestMs }] = await Promise.all([read(SAVING_S + 2), write(SAVING_S)]);
      unwatchFile(server.file);
      table[`a read beside ${name}`] = { 'slowest ms': Math.round(slowestMs), goal: 50, saves };
    });
  }
  return table;
}

async function listenerAt(origin) {
  const listener = { socket: new WebSocket(`${origin}/ws`), events: 0 };
  listener.socket.on('message', () => listener.events++);
  await once(listener.socket, 'open');
  return listener;
}

export function measureMix() {
  return withServer(FAKE_SERVER, SIZE, async (server) => {
    const [read, write] = [requests('item', server), requests('patch', server)];
    const mix = loadOf(server, (index) => (index % 10 === 9 ? write() : read()));
    const query = loadOf(server, requests('graphql', server), 1);
    await Promise.all([mix(WARM_UP_S), query(WARM_UP_S)]);
    const alone = await mix(MIXED_S);
    const listeners = await Promise.all(Array.from({ length: SOCKETS }, () => listenerAt(server.origin)));
    const [attended, queries] = await Promise.all([mix(MIXED_S), query(MIXED_S)]);
    await sleep(1000);
    for (const { socket } of listeners) socket.terminate();
    const events = Math.min(...listeners.map((listener) => listener.events));
    assert.ok(events >= attended.answered / 10 - 32, 'A socket missed some events.');
    return {
      alone: { 'requests a second': Math.round(alone.rate) },
      [`with GraphQL and ${SOCKETS} sockets`]: {
        'requests a second': Math.round(attended.rate),
        'GraphQL a second': Math.round(queries.rate),
        'events a second': Math.round((events * SOCKETS) / attended.seconds),
      },
    };
  });
}
