import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { clientOf } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { library, serveData, serveFile } from './support/serve.js';
import { openEventStream, openSocketIo, openWebSocket, subscribe, TRANSPORTS } from './support/sockets.js';

const DATA = { users: [{ id: 1 }], posts: [{ id: 'a b', userId: 1 }], profile: {} };
const event = (method, collection, itemId, path = itemId) => ({
  method,
  path: `/api/${collection}${path === null ? '' : `/${path}`}`,
  collection,
  itemId,
});

describe.each(Object.entries(TRANSPORTS))('a %s', (_, listen) => {
  test('hears each committed write by any protocol, in order, and no refused one', async () => {
    const { call, origin, folder } = await serveFile(DATA, { settings: { Jobs: { DelayMs: 0 } } });
    const { events } = await listen(origin);
    await call('POST /api/users', [{}, {}]);
    await call('PUT /api/users/9', {});
    await call('POST /api/users', {}, { 'x-simulate-status': '500' });
    await call('PATCH /api/profile', { a: 1 });
    await call('POST /graphql', { query: 'mutation { replaceUsers(input: { id: "2", users: {} }) }' });
    await call('DELETE /async/users/1?_dependent=posts');
    await expect.poll(() => events).toHaveLength(6);
    folder.write('db.json', { ...folder.json(), posts: [{ id: 5 }] });
    await expect
      .poll(() => events)
      .toEqual([
        event('POST', 'users', 2),
        event('POST', 'users', 3),
        event('PATCH', 'profile', null),
        event('PUT', 'users', 2),
        event('DELETE', 'users', 1),
        event('DELETE', 'posts', 'a b', 'a%20b'),
        event('PUT', 'posts', null),
      ]);
  });

  test('is closed by a stop, and does not hold it up', async () => {
    const server = await startCommand(folderWith());
    const { closed } = await listen(server.origin);
    expect(await server.stop()).toBe(0);
    await closed;
    expect(server.output()).not.toMatch(/warning|aborted/i);
  });
});

test('a client can ask for some collections only', async () => {
  const { call, origin } = await serveData(DATA);
  const [chosen, excluding] = [await openSocketIo(origin), await openSocketIo(origin)];
  const acknowledged = [
    await chosen.socket.emitWithAck('subscribe', 'users'),
    await chosen.socket.emitWithAck('subscribe', 'posts'),
    await chosen.socket.emitWithAck('unsubscribe', 'users'),
    await excluding.socket.emitWithAck('unsubscribe', 'users'),
    await chosen.socket.emitWithAck('subscribe', { not: 'a name' }),
  ];
  expect(acknowledged).toEqual([true, true, true, true, false]);
  const listeners = [
    chosen,
    excluding,
    await openWebSocket(origin, '/ws?collection=posts,other'),
    await openEventStream(origin, '/events?collection=other&collection=posts'),
    await subscribe(origin, 'subscription { changed(collection: "posts") { collection } }'),
  ];
  await call('POST /api/users', {});
  await call('POST /api/posts', {});
  for (const { events } of listeners)
    await expect.poll(() => events.map(({ collection }) => collection)).toEqual(['posts']);
});

test('a large id keeps its digits', async () => {
  const { call, origin } = await serveData({});
  const [plain, stream, socketIo] = [
    await openWebSocket(origin),
    await openEventStream(origin),
    await openSocketIo(origin),
  ];
  await call('POST /api/a', '{"id":4634045604195569665}');
  await expect.poll(() => plain.texts[0]).toContain('"itemId":4634045604195569665}');
  await expect.poll(() => stream.text).toContain('"itemId":4634045604195569665}');
  await expect.poll(() => socketIo.events[0]?.itemId).toBe('4634045604195569665');
});

test('a client that stops reading is cut off, and one that reads is not', async () => {
  const { outcome, origin } = await serveData({}, { Limits: { SocketBytes: 100_000 } });
  const [reading, stalled, stalledStream] = [
    await openWebSocket(origin),
    await openWebSocket(origin),
    await openEventStream(origin),
  ];
  const stalledIo = await openSocketIo(origin, { transports: ['websocket'] });
  const pausable = [stalled.socket, stalledStream.response, (stalledIo.socket.io.engine.transport as any).ws];
  for (const each of pausable) each.pause();
  const [rounds, items] = [20, 200];
  for (let round = 1; round <= rounds; round++) {
    expect(
      await outcome(
        `POST /api/${'n'.repeat(3000)}`,
        Array.from({ length: items }, () => ({})),
      ),
    ).toBe('201');
    await expect.poll(() => reading.events.length, { interval: 5, timeout: 10_000 }).toBe(round * items);
  }
  for (const each of pausable) each.resume();
  for (const { closed, events } of [stalled, stalledStream, stalledIo]) {
    await closed;
    expect(events.length).toBeLessThan(rounds * items);
  }
});

test('a heartbeat finds a dead WebSocket, and keeps a stream alive', async () => {
  const { origin } = await serveData({}, { Events: { HeartbeatMs: 100 } });
  const stream = await openEventStream(origin);
  expect(await (await openWebSocket(origin, '/ws', { autoPong: false })).closed).toBe('1006 ');
  expect(stream.text).toContain(': alive');
});

test('a wrong way to connect is explained', async () => {
  const { origin, outcome } = await serveData({});
  await expect(openWebSocket(origin, '/nowhere')).rejects.toThrow('404');
  await expect(openWebSocket(origin, '/ws?collection=%')).rejects.toThrow('400');
  expect(await outcome('GET /ws')).toBe('426 upgrade_required');
});

test('an offer of HTTP/2, as Java makes it, is an ordinary request', async () => {
  const { origin, json } = await serveData({});
  const headers = {
    connection: 'Upgrade, HTTP2-Settings',
    upgrade: 'h2c',
    'http2-settings': '',
    'content-type': 'application/json',
  };
  const [response] = await once(
    request(`${origin}/api/a`, { method: 'POST', headers, agent: false }).end('{"n":1}'),
    'response',
  );
  expect([response.resume().statusCode, await json('/api/a')]).toEqual([201, [{ id: 0, n: 1 }]]);
});

test("inside another server, the handler's upgrade listener serves the sockets", async () => {
  const handler = library.createHandler({ data: DATA });
  const host = createServer(handler).on('upgrade', handler.upgrade).listen(0, '127.0.0.1');
  onTestFinished(() => handler.close().then(() => host.close().closeAllConnections()));
  await once(host, 'listening');
  const origin = `http://127.0.0.1:${(host.address() as any).port}`;
  const listeners = [await openWebSocket(origin), await openSocketIo(origin), await subscribe(origin)];
  await clientOf(origin).call('DELETE /api/users/1');
  for (const { events } of listeners) await expect.poll(() => events).toEqual([event('DELETE', 'users', 1)]);
});

test('the socket.io client is served', async () => {
  expect((await (await serveData({})).get('/socket.io/socket.io.js')).text).toContain('Socket.IO v4');
});

test('a stop first sends the events of all answered writes', async () => {
  const { origin, call, server } = await serveData({ notes: [] });
  const { events, closed } = await openWebSocket(origin);
  for (let count = 0; count < 20; count++) await call('POST /api/notes', {});
  await Promise.all([server.close(), closed]);
  expect(events).toHaveLength(20);
});
