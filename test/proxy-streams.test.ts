import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { logIn, secured } from './support/auth.js';
import { startBackend } from './support/backend.js';
import { folderWith } from './support/folder.js';
import { serve } from './support/serve.js';
import { openEventStream, openWebSocket } from './support/sockets.js';

/** A backend whose response the test writes itself. */
async function startOpenBackend(type) {
  let resolve;
  const response = new Promise<any>((done) => (resolve = done));
  const { origin } = await startBackend((_, res) => resolve(res.setHeader('content-type', type)));
  return { origin, response };
}

async function startEchoBackend(options = {}) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options });
  onTestFinished(() => server.close());
  server.on('connection', (socket, { url, headers }) => {
    socket.send(JSON.stringify({ url, cookie: headers.cookie }));
    socket.on('message', (bytes: Buffer) =>
      bytes.toString() === 'bye' ? socket.close(4000, 'done') : socket.send(bytes),
    );
  });
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

test('a response is passed on as it arrives, and recorded when it ends', async () => {
  const backend = await startOpenBackend('text/plain');
  const record = folderWith().path();
  const { origin } = await serve({ proxy: backend.origin, record });
  void backend.response.then((res) => res.write('1\n'));
  const reader = (await fetch(`${origin}/lines`)).body!.pipeThrough(new TextDecoderStream()).getReader();
  expect((await reader.read()).value).toBe('1\n');
  (await backend.response).end('2\n');
  expect([(await reader.read()).value, (await reader.read()).done]).toEqual(['2\n', true]);
  expect((await (await serve({ mocks: record })).get('/lines')).text).toBe('1\n2\n');
});

test('an event stream opens before its first event, outlasts the limits, and closes with its client', async () => {
  const backend = await startOpenBackend('text/event-stream');
  const { origin, warnings } = await serve({
    proxy: backend.origin,
    settings: { Limits: { FetchMs: 500, UpstreamBytes: 5 } },
  });
  void backend.response.then((res) => res.flushHeaders());
  const stream = await openEventStream(origin, '/feed', { 'accept-encoding': 'gzip' });
  const res = await backend.response;
  setTimeout(() => res.write('data: {"n":1}\n\n'), 600);
  await expect.poll(() => stream.events).toEqual([{ n: 1 }]);
  stream.response.destroy();
  await once(res, 'close');
  expect(warnings).toEqual([]);
});

test('the stop of the server ends an event stream', async () => {
  const backend = await startOpenBackend('text/event-stream');
  const { origin, server } = await serve({ proxy: backend.origin });
  void backend.response.then((res) => res.flushHeaders());
  const { closed } = await openEventStream(origin, '/feed');
  await server.close();
  await expect(closed).resolves.toBeUndefined();
});

test('a body that stalls after its start is cut off, and the log names the cause', async () => {
  const { origin } = await startBackend((_, res) => res.write('a'));
  const { get, warnings } = await serve({ proxy: origin, settings: { Limits: { FetchMs: 1000 } } });
  await expect(get('/x')).rejects.toThrow('terminated');
  expect(warnings).toEqual([expect.stringMatching(/"GET \/x" was cut off.* within 1000 ms/)]);
});

test('a WebSocket is forwarded with its headers, its messages and its close', async () => {
  const { origin } = await serve({ proxy: `${await startEchoBackend()}/base` });
  const { socket, events, closed } = await openWebSocket(origin, '/chat?room=1', { headers: { cookie: 'a=1' } });
  socket.send('"hello"');
  socket.send('bye');
  expect([await closed, events]).toEqual(['4000 done', [{ url: '/base/chat?room=1', cookie: 'a=1' }, 'hello']]);
});

test("a WebSocket needs this server's credentials unless its path is public, and they are not forwarded", async () => {
  const { Authentication } = secured();
  const server = await serve({
    proxy: await startEchoBackend(),
    settings: { Authentication: { ...Authentication, PublicPaths: ['/open'] } },
  });
  await expect(openWebSocket(server.origin, '/chat')).rejects.toThrow('401');
  const paths = [`/chat?access_token=${(await logIn(server)).access_token}`, '/open'];
  const sockets = await Promise.all(paths.map((path) => openWebSocket(server.origin, path)));
  await expect.poll(() => sockets.flatMap(({ events }) => events)).toEqual([{ url: '/chat' }, { url: '/open' }]);
});

test("a WebSocket gets the backend's refusal, or a 502 if the backend is dead", async () => {
  const refusing = await serve({ proxy: await startEchoBackend({ verifyClient: (_, done) => done(false, 403) }) });
  await expect(openWebSocket(refusing.origin, '/chat')).rejects.toThrow('403');
  const dead = await startBackend();
  await dead.stop();
  await expect(openWebSocket((await serve({ proxy: dead.origin })).origin, '/chat')).rejects.toThrow('502');
});
