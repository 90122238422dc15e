import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect } from 'node:net';
import express from 'express';
import { createServer as createViteServer } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { clientOf } from './support/client.js';
import { DIST_URL, runCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';
import { library, serve, serveData, serveFile } from './support/serve.js';

describe('createServer', () => {
  test('copies its data, resets to it, and shares nothing with other servers', async () => {
    const data = { users: [{ id: 1 }] };
    const [first, second] = await Promise.all([serveData(data), serveData(data, { Api: { Route: 'v2' } })]);
    await first.call('POST /api/users', {});
    data.users[0].id = 99;
    expect([await first.ids('/api/users'), await second.ids('/v2/users')]).toEqual([[1, 2], [1]]);
    await first.server.reset();
    expect(await first.ids('/api/users')).toEqual([1]);
  });

  test('resets a file to how it was last edited by hand', async () => {
    const { call, server, folder } = await serveFile({ a: [] });
    folder.write('db.json', { b: [] });
    await call('POST /api/b', {});
    await call('POST /admin/reload');
    await server.reset();
    expect(folder.json()).toEqual({ b: [] });
  });

  test('refuses wrong options', async () => {
    await expect(serve({ setings: {} })).rejects.toThrow('Unknown option "setings". Did you mean "settings"?');
    await expect(serve({ data: {}, source: 'db.json' })).rejects.toThrow('either data or source');
    await expect(serve({ data: [] })).rejects.toThrow('data must be an object');
  });

  test('is quiet, reads no settings by itself, and lets the process end', async () => {
    const script = `
      const server = await (await import(${JSON.stringify(`${DIST_URL}index.mjs`)})).createServer({ source: 'db.json' });
      const reply = await fetch(server.url + '/api/a', { method: 'POST', body: new URLSearchParams({ n: 1 }) });
      await Promise.all([server.close(), server.close()]);
      console.log(reply.status);`;
    const folder = folderWith({
      'app.mjs': script,
      'db.json': PADDING,
      'appsettings.json': { Api: { ReadOnly: true } },
    });
    expect(await runCommand(folder, [], { bin: 'app.mjs', env: { Api__ReadOnly: 'true' } })).toEqual({
      status: 0,
      output: '201\n',
    });
    expect(folder.json().a).toHaveLength(1);
  });
});

describe('createHandler', () => {
  function handlerOf(options) {
    const handler = library.createHandler({ data: { users: [{ id: 1 }] }, ...options });
    onTestFinished(() => handler.close());
    return handler;
  }

  async function host(listener) {
    const server = createHttpServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return clientOf(`http://127.0.0.1:${(server.address() as any).port}`);
  }

  const echo = (req, res) => res.json({ host: req.body ?? true });

  test("refuses a body that the host's parser has bent", async () => {
    const { call, ids } = await host(express().use(express.json(), express.urlencoded(), handlerOf({})));
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    for (const answer of [
      await call('POST /api/users', '{"n":4634045604195569665}'),
      await call('POST /api/users', '{"a":1}', form),
    ]) {
      expect(answer).toMatchObject({ status: 400, json: { hint: 'Mount the handler before that parser.' } });
    }
    expect(await ids('/api/users')).toEqual([1]);
  });

  test("a failed start spares the host's routes, and is tried again", async () => {
    const folder = folderWith({ 'db.json': '{' });
    const { json, get } = await host(
      express()
        .use(handlerOf({ data: undefined, source: folder.path() }))
        .use(echo),
    );
    expect([await json('/page'), (await get('/api')).status]).toEqual([{ host: true }, 503]);
    folder.write('db.json', { a: [] });
    expect(await json('/api')).toEqual(['a']);
  });

  test("passes on what is not its own, untouched, to the host's later routes", async () => {
    const handler = handlerOf({ shouldHandle: (req) => req.url !== '/api/login' });
    const { call, ids, outcome } = await host(express().use(handler).use(express.json()).use(echo));
    expect([await ids('/api/users'), await outcome('GET /api/none')]).toEqual([[1], '404 resource_not_found']);
    for (const path of ['/api/login', '/apiary', '/admin/users']) {
      const { json, headers } = await call(`POST ${path}`, { a: 1 }, { origin: 'http://app.test' });
      expect([json, headers['access-control-allow-origin']]).toEqual([{ host: { a: 1 } }, undefined]);
    }
  });

  test("works under a prefix, and after the host's body parser", async () => {
    const handler = handlerOf({ settings: { Api: { Route: '' } } });
    const { call, json, origin } = await host(express().use(express.json()).use('/mock', handler).use(echo));
    expect((await call('POST /mock/users', { name: 'Bo' })).headers.location).toBe(`${origin}/mock/users/2`);
    await call('PATCH /mock/users/2', { age: 3 });
    expect([await json('/mock/users/2'), await json('/mock/other')]).toEqual([
      { id: 2, name: 'Bo', age: 3 },
      { host: true },
    ]);
    await handler.reset();
    expect(await json('/mock/users')).toEqual([{ id: 1 }]);
  });

  test("works in Vite's dev server", async () => {
    const handler = handlerOf({});
    const plugins = [{ name: 'fake-server', configureServer: (server) => void server.middlewares.use(handler) }];
    const root = folderWith({ 'index.html': '<h1>App</h1>' }).root;
    const vite = await createViteServer({
      root,
      plugins,
      configFile: false,
      logLevel: 'silent',
      server: { middlewareMode: true, ws: false, watch: null },
    });
    onTestFinished(() => vite.close());
    const { ids, get } = await host(vite.middlewares);
    expect([await ids('/api/users'), (await get('/')).text]).toEqual([[1], expect.stringContaining('<h1>App</h1>')]);
  });

  test('answers everything when there is no next', async () => {
    const { outcome } = await host(handlerOf({}));
    expect([await outcome('GET /api/users'), await outcome('GET /other')]).toEqual(['200', '404 route_not_found']);
  });

  test('reports a failed start through ready, and to requests', async () => {
    const handler = handlerOf({ data: undefined, source: folderWith({ 'db.json': '{' }).path() });
    await expect(handler.ready).rejects.toThrow('db.json:1:2');
    expect(await (await host(handler)).get('/api')).toMatchObject({
      status: 500,
      text: expect.stringContaining('db.json:1:2'),
    });
  });
});

test('a connection that has sent nothing does not hold up the stop', async () => {
  const { server, origin, get } = await serve({});
  const silent = connect(Number(new URL(origin).port), '127.0.0.1');
  await once(silent, 'connect');
  await get('/api');
  const started = performance.now();
  await Promise.all([server.close(), once(silent, 'close')]);
  // A stop that waits for the connection ends only with the grace period of five seconds.
  expect(performance.now() - started).toBeLessThan(4900);
  expect(silent.destroyed).toBe(true);
});
