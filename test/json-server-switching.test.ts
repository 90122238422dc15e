import { chmodSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startBackend } from './support/backend.js';
import { inSandbox } from './support/client.js';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';
import { IS_WINDOWS } from './support/platform.js';
import { jsonServer, library, listen, serve, serveData } from './support/serve.js';
import { openEventStream } from './support/sockets.js';

const MODULE = JSON.stringify(`${ROOT}dist/json-server.js`);
const OLD = { Api: { Dialect: 'json-server' } };
const NEW = { Api: { Dialect: 'json-server-1' } };
const PLAIN = { 'content-type': 'application/json' };

describe('user code never sees an internal path', () => {
  const REQUESTS = [
    'GET /posts?id=1',
    'POST /posts',
    'GET /posts/9',
    'POST /login',
    'GET /mocked',
    'GET /',
    'GET /app/page',
  ];
  const createOptions = () => ({
    data: { posts: [{ id: 1 }] },
    mocks: { '/mocked': 1 },
    settings: { ...OLD, Accounts: { Enabled: true } },
  });
  const describeRequest = (req) => `${req.method} ${req.url} ${req._parsedUrl.path} ${req.route?.path}`;

  async function expectOwnPaths({ call }, seen) {
    for (const line of REQUESTS) await call(line, undefined, { accept: 'text/html' });
    await expect.poll(() => seen.length).toBe(REQUESTS.length);
    expect(seen.map((text) => text.split(' ', 2).join(' '))).toEqual(REQUESTS);
    expect(seen.join()).not.toMatch(/~|admin|index/);
  }

  test('in a middleware', async () => {
    const seen: string[] = [];
    const log = (req, res, next) => (res.on('finish', () => seen.push(describeRequest(req))), next());
    await expectOwnPaths(await serve({ ...createOptions(), middlewares: [log] }), seen);
  });

  test('in a host app, also for a single-page app', async () => {
    const seen: string[] = [];
    const handler = library.createHandler({ ...createOptions(), serve: folderWith({ 'index.html': 'app' }).root });
    onTestFinished(() => handler.close());
    const host = createServer((req, res) => {
      res.on('finish', () => seen.push(describeRequest(req)));
      handler(req, res);
    });
    await expectOwnPaths(await listen(host), seen);
  });
});

describe('db.write() on a file', () => {
  test('is an ordinary write: it has events for its items, and a reset undoes it', async () => {
    const folder = folderWith({ 'db.json': '{ "posts": [ { "id": 1, "price": 1.50 } ] }' });
    const router = jsonServer.router(folder.path());
    const { origin, call, ids } = await listen(jsonServer.create().use(router));
    const stream = await openEventStream(origin);
    router.db.get('posts').insert({}).write();
    expect([folder.json().posts.length, folder.list()]).toEqual([2, ['db.json']]);
    await expect.poll(() => stream.events).toMatchObject([{ method: 'POST', path: '/posts/2' }]);
    await call('POST /posts', {});
    expect(folder.read()).toContain('"price": 1.50');
    await call('POST /admin/reset');
    expect(await ids('/posts')).toEqual([1]);
  });

  test('is on disk at once and loses nothing, while requests are being saved', async () => {
    const folder = folderWith({ 'db.json': { posts: [], marks: [], ...PADDING } });
    const router = jsonServer.router(folder.path());
    const { call, json } = await listen(jsonServer.create().use(router));
    const missed: number[] = [];
    let count = 0;
    const writeMark = () => {
      router.db.get('marks').push({ id: ++count }).write();
      if (folder.json().marks.length !== count) missed.push(count);
    };
    const posting = Array.from({ length: 4 }, async () => {
      for (let round = 0; round < 5; round++) {
        const { json: post } = await call('POST /posts', {});
        expect(router.db.get('posts').getById(post.id).value()).toEqual(post);
        writeMark();
      }
    });
    await Promise.all(posting);
    expect([missed, folder.json().posts.length, folder.json().marks.length]).toEqual([[], 20, 20]);
    expect(await json('/db')).toEqual(folder.json());
  });

  test.skipIf(IS_WINDOWS)('keeps the permissions of the file', () => {
    const folder = folderWith({ 'db.json': { posts: [] } });
    chmodSync(folder.path(), 0o666);
    jsonServer.router(folder.path()).db.get('posts').insert({}).write();
    expect([folder.json().posts.length, statSync(folder.path()).mode & 0o777]).toEqual([1, 0o666]);
  });

  test('loses nothing when several processes write in a loop', async () => {
    const main = `
      const { db } = require(${MODULE}).router('db.json');
      for (let n = 0; n < 40; n++) db.get('marks').insert({ by: process.pid, n }).write();`;
    const folder = folderWith({ 'db.json': { marks: [] }, 'main.cjs': main });
    const runs = await Promise.all([1, 2, 3].map(() => runCommand(folder, [], { bin: 'main.cjs' })));
    expect(runs).toEqual(runs.map(() => ({ status: 0, output: '' })));
    expect(new Set(folder.json().marks.map(({ id }) => id)).size).toBe(120);
  });

  test('keeps the writes in a journal that a killed server left', async () => {
    const folder = folderWith({ 'db.json': { posts: [], ...PADDING } });
    const server = await startCommand(folder);
    await server.call('POST /api/posts', {});
    await server.stop('SIGKILL');
    await jsonServer.router(folder.path()).db.get('posts').insert({}).write();
    expect(folder.json().posts).toEqual([{ id: 0 }, { id: 1 }]);
  });
});

test('an array that code has kept follows requests, and requests see changes to it', async () => {
  const router = jsonServer.router(folderWith({ 'db.json': { posts: [] } }).path());
  const posts = router.db.get('posts').value();
  const { call, ids } = await listen(jsonServer.create().use(router));
  await call('POST /posts', {});
  posts.push({ id: 7 });
  expect([posts.length, await ids('/posts')]).toEqual([2, [1, 7]]);
});

test("a write fails if the adapter of the user's lowdb instance does", async () => {
  const state = { posts: [] };
  const lowdb = { getState: () => state, write: () => Promise.reject(new Error('The disk is full.')) };
  const app = jsonServer
    .create()
    .use(jsonServer.router(lowdb), (error, _req, res, _next) => res.status(500).send(error.message));
  expect(await (await listen(app)).call('POST /posts', {})).toMatchObject({ status: 500, text: 'The disk is full.' });
});

test('a db.write that saves nothing leaves the file alone, also at exit, and holds for that router only', async () => {
  const main = `
    const { router } = require(${MODULE});
    const { db } = router('db.json');
    db.write = () => {};
    db.get('posts').push({ id: 1 }).write();
    console.log(db.get('posts').size().value(), router('db.json').db.get('posts').size().value());`;
  const folder = folderWith({ 'db.json': { posts: [] }, 'main.cjs': main });
  expect([(await runCommand(folder, [], { bin: 'main.cjs' })).output, folder.json()]).toEqual(['1 0\n', { posts: [] }]);
});

test('a replaced db.write gets each write to an object before the response', async () => {
  const router = jsonServer.router({ posts: [] });
  let saved;
  router.db.write = async () => {
    await new Promise((done) => setTimeout(done, 50));
    saved = structuredClone(router.db.getState());
  };
  await (await listen(jsonServer.create().use(router))).call('POST /posts', {});
  expect(saved).toEqual({ posts: [{ id: 1 }] });
});

test('an _isFake router accepts a PUT to a missing item, and leaves the file to the writes of code', async () => {
  const folder = folderWith({ 'db.json': { posts: [] } });
  const router = jsonServer.router(folder.path(), { _isFake: true });
  const { call, ids } = await listen(jsonServer.create().use(router));
  expect(await call('PUT /posts/1', { title: 'a' })).toMatchObject({ status: 200, json: { id: 1, title: 'a' } });
  router.db.get('posts').push({ id: 5 }).write();
  await call('POST /posts', {});
  expect([await ids('/posts'), folder.json()]).toEqual([[5], { posts: [{ id: 5 }] }]);
});

test.each([
  [undefined, '{"id":1}'],
  ['\t', '{\n\t"id": 1\n}'],
])('the router follows the json spaces %j of its app', async (spaces, text) => {
  const { get } = await listen(
    express()
      .set('json spaces', spaces)
      .use(jsonServer.router({ posts: [{ id: 1 }] })),
  );
  expect((await get('/posts/1')).text).toBe(text);
});

test.each(['{ cups: [] }', '`db-${count++}.json`'])('a dropped router on %s is released', async (source) => {
  const main = `
    const { create, router } = require(${MODULE});
    let count = 0;
    const dropped = [];
    const useRouter = () => new Promise((done) => {
      const routes = router(${source});
      routes.db.set('cups', [{ id: 1 }]).write();
      dropped.push(new WeakRef(routes.db), new WeakRef(routes.db.getState()));
      const server = create().use((req, res, next) => {
        res.on('prefinish', () => dropped.push(new WeakRef(req.app)));
        next();
      }, routes).listen(0, '127.0.0.1', () => {
        const options = { host: '127.0.0.1', port: server.address().port, path: '/health', agent: false };
        require('http').get(options, (response) => response.resume().on('end', () => server.close(done)));
      });
    });
    (async () => {
      for (let round = 0; round < 20; round++) await useRouter();
      const countKept = () => dropped.filter((ref) => ref.deref()).length;
      for (let round = 0; round < 50 && countKept() > 6; round++) {
        await new Promise((done) => setTimeout(done, 200));
        gc();
      }
      console.log(dropped.length, countKept() <= 6);
    })();`;
  const folder = folderWith({ 'main.cjs': main });
  const env = { NODE_OPTIONS: '--expose-gc' };
  expect(await runCommand(folder, [], { bin: 'main.cjs', env })).toEqual({ status: 0, output: '60 true\n' });
});

describe('the json-server dialect ignores the case of a name', () => {
  test('after an exact name, and only if one resource matches', async () => {
    const data = {
      Boats: [{ id: 1, Crew: 'own' }, { id: 2 }],
      crew: [{ id: 5, BoatId: 2 }],
      tags: [{ id: 1 }],
      Tags: [],
    };
    const { json, outcome } = await serveData(data, OLD);
    expect([await json('/tags'), await json('/Tags'), await outcome('GET /TAGS')]).toEqual([[{ id: 1 }], [], '404']);
    expect([await json('/boats/1/Crew'), await json('/boats/2/Crew'), await json('/DB')]).toEqual([
      'own',
      data.crew,
      data,
    ]);
    expect(await (await serveData(data, NEW)).outcome('GET /boats')).toBe('404');
  });

  test('under the access rules of the real name, and in a sandbox', async () => {
    const server = await serveData({ secrets: [{ id: 1 }], posts: [] }, { ...OLD, Access: { secrets: 660 } });
    const outcomes = ['GET /SECRETS', 'DELETE /Secrets/1', 'GET /660/POSTS'].map((line) => server.outcome(line));
    expect(await Promise.all(outcomes)).toEqual(Array(3).fill('401 unauthenticated'));
    expect([await inSandbox(server, 'a').outcome('POST /Posts', {}), await server.json('/POSTS')]).toEqual(['201', []]);
  });

  test('but takes no path from a built-in route, a file or the proxy', async () => {
    const backend = await startBackend();
    const serveFolder = folderWith({ logo: 'a file' }).root;
    const { get } = await serve({
      data: { Health: [], Logo: [], Boats: [] },
      settings: OLD,
      serve: serveFolder,
      proxy: backend.origin,
    });
    expect([(await get('/health')).json.status, (await get('/logo')).text]).toEqual(['Healthy', 'a file']);
    expect((await get('/boats')).json).not.toEqual([]);
  });
});

test.each([OLD, NEW])('in %j, a write with no body counts as {}, and a plain OPTIONS is 204', async (settings) => {
  const { call, raw, outcome } = await serveData({ cups: [{ id: '1', size: 2 }] }, settings);
  const chunked = { ...PLAIN, 'transfer-encoding': 'chunked' };
  expect([(await raw('/cups', chunked, 'POST')).status, await outcome('POST /cups')]).toEqual([201, '201']);
  expect((await call('PATCH /cups/1', '')).json).toEqual({ id: '1', size: 2 });
  expect([(await call('PUT /cups/1')).json, await outcome('OPTIONS /cups/1')]).toEqual([{ id: '1' }, '204']);
});

test('the default dialect still rejects a write with no body', async () => {
  expect(await (await serveData({ cups: [] })).outcome('POST /api/cups')).toBe('400 invalid_body');
});

test('a function in a JavaScript source is left out, with one warning', async () => {
  const source = 'module.exports = () => ({ cups: [{ id: 1, fill() {} }], helper: () => 1 });';
  const warnings: string[] = [];
  const { json } = await serve({
    source: folderWith({ 'db.cjs': source }).path('db.cjs'),
    settings: OLD,
    onWarning: (text) => warnings.push(text),
  });
  expect(await json('/db')).toEqual({ cups: [{ id: 1 }] });
  expect(warnings).toEqual([expect.stringMatching(/cups\.0\.fill is a function.* left out, and so are 1 more/)]);
});

test('Api.KeepOrphans leaves the children of a deleted item', async () => {
  const { call, ids } = await serveData(
    { posts: [{ id: 1 }], comments: [{ id: 1, postId: 1 }] },
    { Api: { ...OLD.Api, KeepOrphans: true } },
  );
  await call('DELETE /posts/1');
  expect(await ids('/comments')).toEqual([1]);
});

describe('version 1', () => {
  test('gives a fresh id for the placeholder 0', async () => {
    const { call } = await serveData({ cups: [] }, NEW);
    const ids = [(await call('POST /cups', { id: 0 })).json.id, (await call('POST /cups', { id: 0 })).json.id];
    expect(new Set([...ids, '0']).size).toBe(3);
  });

  test('gives an item without an id one that lasts, and saves it only with a write to that item', async () => {
    const folder = folderWith({ 'db.json': { cups: [{ size: 1 }, { size: 1 }, { size: 1 }, { size: 2 }] } });
    const first = await startCommand(folder, ['db.json', '--compat', 'json-server-1']);
    const ids = await first.ids('/cups');
    expect([new Set(ids).size, await inSandbox(first, 'a').ids('/cups')]).toEqual([4, ids]);
    await first.call(`PATCH /cups/${ids[0]}`, { size: 9 });
    await first.call(`DELETE /cups/${ids[2]}`);
    await first.stop();
    expect(folder.json().cups).toEqual([{ id: ids[0], size: 9 }, { size: 1 }, { size: 2 }]);
    const second = await startCommand(folder, ['db.json', '--compat', 'json-server-1']);
    expect(await second.ids('/cups')).toEqual([ids[0], ids[1], ids[3]]);
  });

  test.each([[[]], [[(_req, _res, next) => next()]]])(
    'repeats the cause of a 400 in the field error (%#)',
    async (middlewares) => {
      const { call } = await serve({
        data: { cups: [] },
        settings: NEW,
        ...(middlewares.length > 0 && { middlewares }),
      });
      for (const { status, json } of [
        await call('POST /cups', '{'),
        await call('POST /cups', '1'),
        await call('GET /cups?_where=x'),
      ])
        expect([status, json.error]).toEqual([400, json.detail]);
    },
  );
});

test('with RestOnly, an item cannot be changed through the path of a related one', async () => {
  const data = { posts: [{ id: 1, title: '' }], notes: [{ id: 5, postId: 1, text: '' }] };
  const { outcome, json } = await serveData(data, { Api: { ...OLD.Api, RestOnly: true } });
  for (const line of [
    'DELETE /posts/1/notes/5',
    'PUT /posts/1/NOTES/5',
    'PUT /posts/1/notes/5/text',
    'PATCH /notes/5/post',
  ])
    expect([line, await outcome(line, { text: 'changed' })]).toEqual([line, '404']);
  expect(await json('/db')).toEqual(data);
  expect([await outcome('POST /posts/1/notes', {}), await outcome('PUT /posts/1/title', '"a"')]).toEqual([
    '201',
    '200',
  ]);
});

test('with RestOnly, a name with a needless escape is no second path to its resource', async () => {
  const { outcome } = await serveData({ notes: [], 'my notes': [] }, { Api: { ...OLD.Api, RestOnly: true } });
  expect([await outcome('GET /%6eotes'), await outcome('GET /my%20notes')]).toEqual(['404 route_not_found', '200']);
});
