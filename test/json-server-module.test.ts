import { chmodSync } from 'node:fs';
import express from 'express';
import { describe, expect, test } from 'vitest';
import { DIST_URL, runCommand, startCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';
import { jsonServer, listen } from './support/serve.js';

const dataNow = () => ({
  posts: [
    { id: 1, title: 'a' },
    { id: 2, title: 'b' },
  ],
  profile: { name: 'Ada' },
});
const PLAIN = { 'content-type': 'application/json' };

async function serveRouter(source, options?, ...before) {
  const router = jsonServer.router(source, options);
  return { ...(await listen(jsonServer.create().use([...before, router]))), router, db: router.db };
}

test.each([
  ['Express 4', jsonServer.create],
  ['Express 5', express],
])('the router mounts under a prefix in %s', async (_, create) => {
  const router = jsonServer.router(dataNow());
  const { get, call, origin } = await listen(create().use('/v1', jsonServer.rewriter({ '/all': '/posts' }), router));
  expect((await get('/v1/all?_page=1&_limit=1')).headers.link).toContain(
    `<${origin}/v1/posts?_page=2&_limit=1>; rel="next"`,
  );
  expect((await call('POST /v1/posts', { title: 'c' })).headers.location).toBe(`${origin}/v1/posts/3`);
  router.render = (req, res) =>
    res.status(res.statusCode + 1).jsonp({ got: res.locals.data, query: req.query, total: res.get('X-Total-Count') });
  expect(await get('/v1/posts?_limit=1')).toMatchObject({
    status: 201,
    json: { got: [{ id: 1 }], query: { _limit: '1' }, total: 3 },
  });
  expect(await get('/v1/posts/9')).toMatchObject({ status: 405, json: { got: {} } });
});

test("create() takes Express 4's patterns, and what middleware changes counts", async () => {
  const app = jsonServer.create().all('*', jsonServer.bodyParser, (req, _res, next) => {
    if (req.method === 'POST') req.body.stamp = 1;
    if (req.query.name) req.query = { title: req.query.name };
    if (req.path === '/search') Object.assign(req, { method: 'GET', url: '/posts', query: { id: req.body.ids } });
    next();
  });
  const { call, ids } = await listen(app.use(jsonServer.router(dataNow())));
  expect((await call('POST /posts', '{"n":4634045604195569665}')).text).toBe(
    '{\n  "id": 3,\n  "n": 4634045604195569665,\n  "stamp": 1\n}',
  );
  expect([await ids('/posts?name=b'), (await call('POST /search', { ids: [1, 3] })).json.length]).toEqual([[2], 2]);
  expect(await call('POST /posts', '{')).toMatchObject({ status: 400, json: { code: 'invalid_json' } });
});

describe.each([
  ['an object', () => dataNow()],
  ['a file', () => folderWith({ 'db.json': dataNow() }).path()],
])('db on %s', (_, sourceOf) => {
  test('has the data at once, and requests see what chains do', async () => {
    const { db, json, ids } = await serveRouter(sourceOf());
    expect(db.getState()).toEqual(dataNow());
    expect(db.get('posts').find({ id: 1 }).assign({ title: 'z' }).write()).toEqual({ id: 1, title: 'z' });
    expect(await db.get('posts').insert({ title: 'c' }).write()).toEqual({ id: 3, title: 'c' });
    db.get('posts').removeById('2').value();
    db.set('tags', ['x']).value();
    db.get('profile').set('age', 36).value();
    expect(await json('/db')).toEqual({
      posts: [
        { id: 1, title: 'z' },
        { id: 3, title: 'c' },
      ],
      profile: { name: 'Ada', age: 36 },
      tags: ['x'],
    });
    db.get('posts').unshift({ id: 9 }).write();
    expect(await ids('/posts')).toEqual([9, 1, 3]);
    db.setState({ other: [] });
    expect(await json('/db')).toEqual({ other: [] });
  });

  test('follows requests, also in chains and items that code has kept', async () => {
    const { db, call, json } = await serveRouter(sourceOf());
    const [posts, first] = [db.get('posts'), db.get('posts').getById(1).value()];
    await call('POST /posts', {});
    await call('PATCH /posts/1', { seen: true }, PLAIN);
    expect([posts.size().value(), first.seen]).toEqual([3, true]);
    first.title = 'kept';
    await db.write();
    expect(await json('/posts/1')).toEqual({ id: 1, title: 'kept', seen: true });
  });

  test('loses no write of code or of requests when they race', async () => {
    const app = jsonServer.create();
    const router = jsonServer.router(sourceOf());
    app.post('/by-code/:n', (req, res) =>
      res.json(
        router.db
          .get('posts')
          .insert({ n: Number(req.params.n) })
          .write(),
      ),
    );
    const { call, json } = await listen(app.use(router));
    await Promise.all(
      Array.from({ length: 60 }, (_, n) => (n % 2 ? call(`POST /by-code/${n}`) : call('POST /posts', { n }))),
    );
    const posts = (await json('/posts')).slice(2);
    expect(posts.map(({ n }) => n).toSorted((a, b) => a - b)).toEqual(Array.from({ length: 60 }, (_, n) => n));
    expect([new Set(posts.map(({ id }) => id)).size, router.db.get('posts').value().slice(2)]).toEqual([60, posts]);
  });
});

test('a given object reflects writes, and its own changes are served', async () => {
  const data = dataNow();
  const { posts } = data;
  const { call, ids } = await serveRouter(data);
  await call('DELETE /posts/1');
  expect(posts).toEqual([{ id: 2, title: 'b' }]);
  posts.push({ id: 7, title: 'c' });
  expect(await ids('/posts')).toEqual([2, 7]);
});

test('db._.id, foreignKeySuffix and _isFake work', async () => {
  const data = { posts: [{ _id: 5 }], comments: [{ _id: 1, post_id: 5 }] };
  const { db, json, call } = await serveRouter(data, { foreignKeySuffix: '_id', _isFake: true });
  db._.id = '_id';
  expect(await json('/posts/5?_embed=comments')).toEqual({ _id: 5, comments: data.comments });
  expect(await call('POST /posts', {})).toMatchObject({ status: 201, json: { _id: 6 } });
  expect([(await call('DELETE /posts/5')).status, await json('/posts')]).toEqual([200, [{ _id: 5 }]]);
});

test('db.write() settles on disk, db.read() shows the file at once, and a failed save is taken back', async () => {
  const folder = folderWith({ 'db.json': '{ "posts": [ { "id": 1, "price": 1.50 } ] }' });
  const { db, ids } = await serveRouter(folder.path());
  db.get('posts').push({ id: 2 }).value();
  await db.write();
  expect([folder.read(), folder.list()]).toEqual([expect.stringMatching(/"price": 1\.50 .*"id": 2/s), ['db.json']]);
  expect(jsonServer.router(folder.path()).db).toBe(db);

  folder.write('db.json', { posts: [{ id: 8 }] });
  expect(db.read().get('posts').map('id').value()).toEqual([8]);
  chmodSync(folder.path(), 0o444);
  db.get('posts').push({ id: 9 }).value();
  await expect(db.write()).rejects.toThrow('read-only');
  expect([db.getState().posts, await ids('/posts')]).toEqual([[{ id: 8 }], [8]]);
});

test.each(['', 'process.exit()', 'setTimeout(() => process.exit(), 300); setInterval(() => db.write(), 1)'])(
  'a write is saved when the process ends (%s)',
  async (ending) => {
    const folder = folderWith({
      'db.json': dataNow(),
      'main.mjs': `import jsonServer from '${DIST_URL}json-server.mjs'; const { db } = jsonServer.router('db.json'); db.get('posts').insert({}).write(); ${ending}`,
    });
    expect(await runCommand(folder, [], { bin: 'main.mjs' })).toEqual({ status: 0, output: '' });
    expect([folder.json().posts.length, folder.list()]).toEqual([3, ['db.json', 'main.mjs']]);
  },
);

test('the save at exit keeps an original with comments, and leaves a read-only file alone', async () => {
  const commented = '{"posts": [] /* mine */}';
  const main = `import jsonServer from '${DIST_URL}json-server.mjs'; jsonServer.router('db.json').db.get('posts').insert({}).write(); process.exit()`;
  const folder = folderWith({ 'db.json': commented, 'db.json.orig': 'older', 'main.mjs': main });
  expect((await runCommand(folder, [], { bin: 'main.mjs' })).output).toContain('db.json.orig.2');
  expect([folder.read('db.json.orig'), folder.read('db.json.orig.2')]).toEqual(['older', commented]);
  chmodSync(folder.path(), 0o444);
  expect((await runCommand(folder, [], { bin: 'main.mjs' })).output).toContain('read-only');
  expect(folder.json()).toEqual({ posts: [{ id: 1 }] });
});

test('a router takes in the journal that a killed server left', async () => {
  const folder = folderWith({ 'db.json': { posts: [], ...PADDING } });
  const server = await startCommand(folder);
  await server.call('POST /api/posts', {});
  await server.stop('SIGKILL');
  const { db, call } = await serveRouter(folder.path());
  expect(db.get('posts').value()).toEqual([{ id: 0 }]);
  await call('POST /posts', {});
  expect(folder.json().posts).toEqual([{ id: 0 }, { id: 1 }]);
});

test('the save at exit keeps the writes in the journal that a killed server left', async () => {
  const main = `import jsonServer from '${DIST_URL}json-server.mjs'; jsonServer.router('db.json').db.get('posts').insert({}).write(); process.exit()`;
  const folder = folderWith({ 'db.json': { posts: [], ...PADDING }, 'main.mjs': main });
  const killed = await startCommand(folder);
  await killed.call('POST /api/posts', {});
  await killed.stop('SIGKILL');
  await runCommand(folder, [], { bin: 'main.mjs' });
  expect(folder.json().posts).toEqual([{ id: 0 }, { id: 1 }]);
  const server = await startCommand(folder);
  expect(await server.json('/api/posts')).toEqual([{ id: 0 }, { id: 1 }]);
  expect(server.output()).not.toContain('journal');
});

test('defaults serve static files but not the data, and read-only holds for GraphQL too', async () => {
  const folder = folderWith({ 'db.json': dataNow(), 'page.txt': 'x'.repeat(5000) });
  const { get, outcome, ids } = await serveRouter(
    folder.path(),
    {},
    jsonServer.defaults({ static: folder.root, readOnly: true }),
  );
  expect((await get('/page.txt', { origin: 'http://app.test' })).headers).toMatchObject({
    'content-encoding': 'gzip',
    'access-control-allow-origin': 'http://app.test',
  });
  expect([
    await outcome('GET /db.json'),
    await outcome('DELETE /posts/1'),
    await outcome('GET /graphql?query=mutation{deletePosts(input:{id:1})}'),
  ]).toEqual(['404', '403 read_only', '400']);
  expect(await ids('/posts')).toEqual([1, 2]);

  const bare = await serveRouter({ a: [PADDING] }, {}, jsonServer.defaults({ noCors: true, noGzip: true }));
  expect(Object.keys((await bare.get('/a', { origin: 'http://app.test' })).headers).join()).not.toMatch(
    /content-encoding|allow-origin/,
  );
});

test('what cannot work is refused at once', () => {
  expect(() => jsonServer.router([])).toThrow('plain object');
  expect(() => jsonServer.router(folderWith({ 'db.json': '{' }).path())).toThrow(/db\.json:1:2/);
  expect(() => jsonServer.rewriter({ posts: 600 })).toThrow('access rule');
});

test("a middleware's status and headers stay", async () => {
  const headers = { 'access-control-expose-headers': 'Content-Range', 'cache-control': 'max-age=5' };
  const { get } = await serveRouter(dataNow(), {}, (_req, res, next) => (res.status(202).set(headers), next()));
  expect(await get('/posts', { origin: 'http://app.test' })).toMatchObject({
    status: 202,
    headers,
    json: dataNow().posts,
  });
});

test('what JSON cannot hold stops no later write', async () => {
  const { db, json } = await serveRouter(folderWith({ 'db.json': dataNow() }).path());
  const state = db.getState();
  await db.get('posts').push({ id: 3, n: NaN }).write();
  state.profile.self = state.profile;
  await db.write();
  state.posts.push({ id: 4 });
  expect(await json('/db')).toEqual({ ...dataNow(), posts: [...dataNow().posts, { id: 3, n: null }, { id: 4 }] });
});

test("a createId of the user's own gives the ids", async () => {
  const { db, call } = await serveRouter(dataNow());
  db._.mixin({ createId: (items) => `post-${items.length}` });
  expect([(await call('POST /posts', {})).json.id, db.get('posts').insert({}).value().id]).toEqual([
    'post-2',
    'post-3',
  ]);
});
