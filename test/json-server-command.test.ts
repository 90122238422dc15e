import { describe, expect, test } from 'vitest';
import { bearer } from './support/auth.js';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData, serveFile } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const DATA = {
  posts: [
    { id: 1, tags: ['a'], n: '10', none: null },
    { id: 2, n: '9' },
  ],
  comments: [
    { id: 1, postId: 1 },
    { id: 2, postId: null },
    { id: 3, postId: 77 },
  ],
};
const OLD = { Api: { Dialect: 'json-server' } };
const NEW = { Api: { Dialect: 'json-server-1' } };
const PLAIN = { 'content-type': 'application/json' };
const compat = (files, args: string[] = [], source = 'db.json') => {
  const folder = folderWith({ 'db.json': DATA, ...files });
  return startCommand(folder, [source, '--compat', 'json-server', ...args]).then((server) => ({ ...server, folder }));
};

describe("json-server's faults are not copied", () => {
  test('in 0.17', async () => {
    const { call, ids, outcome, json } = await serveData(DATA, OLD);
    expect([await ids('/posts?none=null'), await ids('/posts?tags=a'), await ids('/posts?n_gte=10')]).toEqual([
      [1],
      [1],
      [1],
    ]);
    expect([
      await outcome('POST /posts', { id: 1 }),
      await outcome('POST /posts', 'x', { 'content-type': 'text/plain' }),
      await outcome('GET /posts?_where={'),
    ]).toEqual(['409 id_taken', '415 unsupported_media_type', '400 invalid_json']);
    expect((await call('POST /posts/2/comments', {})).json).toEqual({ id: 4, postId: 2 });
    await call('POST /posts/1', undefined, { 'x-http-method-override': 'DELETE' });
    expect([await ids('/comments'), await outcome('POST /', {}), await json('/posts/9/comments')]).toEqual([
      [2, 3, 4],
      '404',
      [],
    ]);
  });

  test('in 1, where ids are text in answers and keep their type in the file', async () => {
    const { call, get, json, outcome, folder } = await serveFile(DATA, { settings: NEW });
    expect(await json('/posts?id=1&_embed=comments&_select=comments')).toEqual([
      { id: '1', comments: [{ id: '1', postId: 1 }] },
    ]);
    const { etag } = (await get('/posts/2')).headers;
    expect((await call('PUT /posts/2', { id: '2' }, { 'if-match': etag })).json).toEqual({ id: '2' });
    expect([(await call('POST /posts', {})).json.id, (await call('POST /posts', { id: 50 })).json.id]).toEqual([
      expect.stringMatching(/^[\w-]{11}$/),
      '50',
    ]);
    expect(await outcome('DELETE /posts/1?_dependent=comments')).toBe('200');
    expect([folder.json().posts[0], folder.json().comments.map(({ id }) => id)]).toEqual([{ id: 2 }, [2, 3]]);
    expect((await get('/posts', { accept: 'application/pdf' })).status).toBe(200);
  });
});

test('among text ids, 0.17 makes random ones, also for GraphQL', async () => {
  const { call } = await serveData({ a: [{ id: '1' }], b: [] }, OLD);
  expect((await call('POST /a', {})).json.id).toMatch(/^[\w-]{11}$/);
  expect(
    (await call('POST /graphql', { query: 'mutation { addB(input: { b: {} }) { b { id } } }' })).json.data.addB.b.id,
  ).toBe(1);
});

test('rewrites keep the query, and a captured text stays one value', async () => {
  const rewrites = {
    '/shelf/:genre': '/api/books?genre=:genre',
    '/lookup\\?isbn=:isbn': '/api/books/:isbn',
    '/cheap': '/api/books?price:lt=5',
    '/v2/*': '/$1',
  };
  const books = [
    { id: 'a/b c', genre: 'x&y+', price: 1 },
    { id: 'z', genre: 'x&y+', price: 9 },
  ];
  const { ids, json } = await serve({ data: { books }, rewrites });
  expect([await ids('/shelf/x&y+?_sort=-id'), await ids('/cheap'), await ids('/v2/api/books?_limit=1')]).toEqual([
    ['z', 'a/b c'],
    ['a/b c'],
    ['a/b c'],
  ]);
  expect(await json('/lookup?fields=price&isbn=a/b+c')).toEqual({ price: 1 });
});

test('middleware, CommonJS or ES, change the request, use db, wrap the answer, and may fail', async () => {
  const { call, json, get, folder, output } = await compat(
    {
      'first.js': `module.exports = (req, res, next) => {
        if (req.path === '/fail') return Promise.reject(new Error('oops'));
        if (req.path === '/teapot') return next(Object.assign(new Error('short'), { status: 418 }));
        if (req.path === '/count') return res.json(req.app.db.get('comments').push({ id: 9 }).size().write());
        if (req.path === '/find') { req.method = 'GET'; req.url = '/posts'; req.query.id = req.body.id; }
        if (req.query.wrap) { const { jsonp } = res; res.jsonp = (data) => jsonp.call(res, { data }); }
        next();
      }`,
      'second.mjs':
        'export default [(req, res, next) => { if (req.method === "PATCH") req.body.by = req.get("x-by"); next(); }]',
      'public/fail.txt': 'static',
    },
    ['-m', 'first', 'second.mjs'],
  );
  expect((await call('POST /find', { id: 2 })).json).toEqual([DATA.posts[1]]);
  expect((await call('PATCH /posts/2', {}, { ...PLAIN, 'x-by': 'me' })).json).toEqual({ id: 2, n: '9', by: 'me' });
  expect([await json('/count'), await json('/comments/9?wrap=1'), folder.json().comments.length]).toEqual([
    4,
    { data: { id: 9 } },
    4,
  ]);
  expect([await json('/fail'), (await get('/teapot')).status, (await get('/fail.txt')).text]).toMatchObject([
    { status: 500, code: 'middleware_failed' },
    418,
    'static',
  ]);
  expect(output()).toContain('oops');
});

test('json-server.json gives flags, and the command line wins', async () => {
  const config = {
    id: 'key',
    fks: '_id',
    routes: 'routes.json',
    'no-cors': true,
    ro: true,
    static: ['one', 'two'],
    port: 1,
    watch: false,
    delai: 5,
  };
  const data = { posts: [{ key: 5, text: 'x'.repeat(2000) }], comments: [{ key: 1, post_id: 5 }] };
  const files = {
    'db.json': data,
    'json-server.json': config,
    'routes.json': { '/p/:n': '/posts/:n' },
    'one/index.html': 'home',
    'two/b.txt': 'b',
  };
  const { get, outcome, output } = await compat(files, ['--ng']);
  const { json, headers } = await get('/p/5?_embed=comments', { origin: 'http://app.test' });
  expect([json.comments, headers['access-control-allow-origin'], headers['content-encoding']]).toEqual([
    data.comments,
    undefined,
    undefined,
  ]);
  expect([
    await outcome('DELETE /posts/5'),
    (await get('/b.txt')).text,
    await outcome('GET /deep/link', undefined, { accept: 'text/html' }),
  ]).toEqual(['403 read_only', 'b', '404']);
  expect(output()).toContain('unknown key "delai". Did you mean "delay"?');
});

test('--watch reloads routes, rules, middleware and a JavaScript source, and drops no connection', async () => {
  const stamp = (n) => `module.exports = (req, res, next) => { res.set('x-n', '${n}'); next() }`;
  const source = (id) => `module.exports = () => ({ posts: [{ id: ${id} }], secrets: [] })`;
  const { folder, get, ids, outcome, output, origin } = await compat(
    { 'db.js': source(1), 'r.json': {}, 'm.js': stamp(1) },
    ['-w', '-r', 'r.json', '-m', 'm.js'],
    'db.js',
  );
  const { events } = await openWebSocket(origin);
  expect(output()).toContain('Watching...');
  folder.write('r.json', { '/all': '/posts', secrets: 400 });
  folder.write('m.js', stamp(22));
  folder.write('db.js', source(22));
  await expect
    .poll(async () => [
      await ids('/all'),
      (await get('/all')).headers['x-n'],
      await outcome('GET /secrets'),
      events.length,
    ])
    .toEqual([[22], '22', '401 unauthenticated', 1]);
  folder.write('r.json', '{');
  await expect.poll(output).toContain('The last good version stays in use.');
  expect(await ids('/all')).toEqual([22]);
});

test('typing s saves a snapshot', async () => {
  const { stdin, folder, output } = await compat({ 'shots/.keep': '' }, ['-S', 'shots']);
  stdin.write('x\ns\n');
  await expect.poll(output).toContain('Saved snapshot');
  expect(folder.json(`shots/${folder.list('shots')[1]}`)).toEqual(DATA);
});

test("a script for json-server-auth, and json-data-server's auth block, turn accounts on", async () => {
  const byEmail = await compat({ 'routes.json': { posts: 600, '/api/*': '/$1' } }, [
    '-r',
    'routes.json',
    '-m',
    './node_modules/json-server-auth',
  ]);
  const { accessToken } = (await byEmail.call('POST /api/register', { email: 'a@example.test', password: 'secret' }))
    .json;
  expect([await byEmail.outcome('GET /posts'), (await byEmail.get('/api/posts', bearer(accessToken))).json]).toEqual([
    '401 unauthenticated',
    [],
  ]);

  const auth = { loginRoute: '/session', usersProp: 'people', jwtSecret: 'mine', jwtExpiresIn: '1m', mystery: 1 };
  const { call, get, outcome, folder, output } = await compat({ 'my.json': { auth } }, ['-c', 'my.json']);
  await call('POST /auth/register', { id: 'ada', password: 'secret' });
  const token = (await call('POST /session', { id: 'ada', password: 'secret' })).json.access_token;
  const { exp, iat } = JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());
  expect([
    exp - iat,
    await outcome('GET /posts'),
    (await get('/posts', bearer(token))).status,
    folder.json().people[0].id,
  ]).toEqual([60, '401 unauthenticated', 200, 'ada']);
  expect(output()).toContain('auth.mystery is not known');
});

test.each([
  [['--compat', 'express'], {}, 'must be one of default, json-server, json-server-1'],
  [['-r', 'r.json'], { 'r.json': { posts: 755 } }, 'three digits'],
  [['-r', 'none.json'], {}, 'Cannot read the routes file none.json'],
  [['-m', 'm.js'], { 'm.js': 'module.exports = {}' }, 'must export a function'],
  [['-S', 'nowhere'], {}, 'Cannot save snapshots in nowhere'],
])('%j stops the start', async (args, files, message) => {
  expect(await runCommand(folderWith(files), ['-p', '0', ...args])).toEqual({
    status: 1,
    output: expect.stringContaining(message),
  });
});

test('the Faker example gives related data', async () => {
  const { json } = await serve({ source: `${ROOT}examples/faker.js` });
  expect(await json('/api/orders?_limit=1&_expand=customer')).toMatchObject([
    { customer: { name: expect.any(String) } },
  ]);
});

test('the long form of a rule guards every way in, and snapshots are not served', async () => {
  const { outcome, json } = await compat({ 'r.json': { '/posts*': '/600/posts$1' }, 'db-1700000000000.json': DATA }, [
    '-r',
    'r.json',
    '-s',
    '.',
    '--watch=false',
  ]);
  expect([
    await outcome('GET /%70osts'),
    Object.keys(await json('/db')),
    await outcome('GET /db-1700000000000.json'),
  ]).toEqual(['401 unauthenticated', ['comments'], '404']);
});

describe('a missing source', () => {
  const start = (folder, ...args: string[]) => startCommand(folder, ['db.json', '--compat', 'json-server', ...args]);

  test('is created with samples that follow the id field and the foreign key suffix', async () => {
    const folder = folderWith();
    const { json, output } = await start(folder, '--id', 'key', '--fks', '_key');
    expect(output()).toContain('db.json was missing, and has been created with sample data.');
    expect(Object.keys(folder.json())).toEqual(['posts', 'comments', 'profile']);
    expect(await json('/posts/1/comments')).toMatchObject([{ key: 1, post_key: 1 }]);
  });

  test.each(['--read-only', '--in-memory'])('has its samples in memory under %s', async (flag) => {
    const folder = folderWith();
    const { call, ids, output, stop } = await start(folder, flag);
    expect([await ids('/posts'), output()]).toEqual([[1, 2], expect.stringContaining('served from memory')]);
    expect((await call('POST /posts', {})).status).toBe(flag === '--in-memory' ? 201 : 403);
    expect([await stop(), folder.list()]).toEqual([0, []]);
  });

  test('is not created by --print', async () => {
    const folder = folderWith();
    await runCommand(folder, ['db.json', '--compat', 'json-server', '--print', 'types']);
    expect(folder.list()).toEqual([]);
  });

  test.each([
    ['version 1', {}, ['--compat', 'json-server-1']],
    ['a seed', { 'seed.json': { tags: [] } }, ['--seed', 'seed.json']],
    ['a second source', { 'more.json': { tags: [] } }, ['more.json']],
    ['mocks', { 'mocks.json': { '/ping': {} } }, ['--mocks', 'mocks.json']],
    ['a contract', {}, ['--openapi', `${ROOT}test/fixtures/clinic.yaml`]],
    ['a single-page app', { 'app/index.html': '' }, ['--serve', 'app']],
    ['a static folder of the same name', { 'public/Profile/index.html': '' }, []],
  ])('gets no samples with %s', async (_, files, args) => {
    const { call, output } = await start(folderWith(files), ...args);
    expect([(await call('GET /comments')).status, output()]).toEqual([404, expect.not.stringContaining('sample')]);
  });

  test("leaves the paths of the samples to a proxy's target", async () => {
    const target = await serveData({ posts: [{ id: 7 }] }, OLD);
    expect(await (await start(folderWith(), '--proxy', target.origin)).ids('/posts')).toEqual([7]);
  });
});
