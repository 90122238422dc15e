import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { startBackend } from './support/backend.js';
import { inSandbox } from './support/client.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { NEEDS_SYMLINKS } from './support/platform.js';
import { serve, serveData, serveFile } from './support/serve.js';

const DATA = { notes: [{ id: 1 }] };
const serveMocks = (mocks, more = {}) => serve({ data: DATA, mocks, ...more });

async function inTurn(ask, inputs) {
  const answers: any[] = [];
  for (const input of inputs) answers.push(await ask(input));
  return answers;
}

describe('a route', () => {
  test('matches by method and pattern, first match first, and before REST', async () => {
    const { call, json, outcome } = await serveMocks({
      'POST /a, put /b/': 1,
      '/a/:id?': ['${req.params.id}'],
      '/files/*, /(.*)/end': { got: '${req.params[0]}' },
      'GET /api/notes/1': { id: 1, description: 'data, not a configuration' },
      '/é x': 2,
    });
    expect([
      (await call('POST /a')).json,
      (await call('PUT /b')).json,
      await json('/a'),
      await json('/a/x%20y'),
      await json('/é x'),
    ]).toEqual([1, 1, [null], ['x y'], 2]);
    expect([await json('/files/a/b'), await json('/x/y/end'), (await json('/api/notes/1')).description]).toEqual([
      { got: 'a/b' },
      { got: 'x/y' },
      'data, not a configuration',
    ]);
    expect([await outcome('DELETE /api/notes/1'), await outcome('GET /b'), await outcome('GET /~detour')]).toEqual([
      '204',
      '404 route_not_found',
      '404 route_not_found',
    ]);
  });

  test('takes the place of a built-in route only by name, and of an admin route never', async () => {
    const { json } = await serveMocks({ '/health, /admin/export': 1, '*': 2 });
    expect([
      await json('/health'),
      await json('/admin/export'),
      await json('/graphql?query={notes{id}}'),
      await json('/x'),
    ]).toEqual([1, DATA, { data: DATA }, 2]);
  });

  test('has a status, headers and a delay, keeps every digit, and goes through formats, simulation, auth and the log', async () => {
    const folder = folderWith({
      'mocks.json':
        '{"/x": {"mock": [{"n": 4634045604195569665, "2": 1}], "statusCode": 202, "headers": {"X-A": 1}, "delay": 60}}',
    });
    const { get, json, outcome } = await serveMocks(folder.path('mocks.json'));
    expect(await get('/x')).toMatchObject({
      status: 202,
      headers: { 'x-a': '1' },
      text: '[{"n":4634045604195569665,"2":1}]',
    });
    expect([
      (await get('/x', { accept: 'text/csv' })).text,
      await outcome('GET /x', undefined, { 'x-simulate-status': '503' }),
    ]).toEqual(['n,2\r\n4634045604195569665,1\r\n', '503 simulated_error']);
    expect((await json('/admin/requests?path=/x'))[0].durationMs).toBeGreaterThan(50);
    expect(await (await serveMocks({ '/x': 1 }, { settings: secured() })).outcome('GET /x')).toBe(
      '401 unauthenticated',
    );
  });

  test('picks among its responses', async () => {
    const responses = [
      { when: { params: { id: 1 }, headers: { 'x-role': 'admin' } }, mock: 1 },
      { when: { or: [{ query: { n: { gt: 9 } } }, { body: { tags: 'b' } }] }, statusCode: 402 },
    ];
    const { outcome } = await serveMocks({ '/p/:id': { responses } });
    expect([
      await outcome('GET /p/1', undefined, { 'x-role': 'admin' }),
      await outcome('GET /p/1?n=10'),
      await outcome('POST /p/1', { tags: ['a', 'b'] }),
      await outcome('GET /p/1?n=9'),
    ]).toEqual(['200', '402', '402', '404 route_not_found']);
  });

  test('fills placeholders as values, encoded for where they land, and runs nothing', async () => {
    const { call, get } = await serveMocks({
      '/echo': {
        mock: {
          whole: '{{body}}',
          text: 'a ${req.query.v}',
          code: '${process.exit()} {{name}}',
          own: '${req.constructor}',
        },
        headers: { 'X-V': '${req.query.v}' },
      },
      '/page': { mock: '<p>${req.query.v}</p>', headers: { 'Content-Type': 'text/html' } },
    });
    const v = encodeURIComponent('<"\r\n語${req.url}');
    expect(await call(`POST /echo?v=${v}`, { a: [1] })).toMatchObject({
      json: { whole: { a: [1] }, text: 'a <"\r\n語${req.url}', code: '${process.exit()} {{name}}', own: null },
      headers: { 'x-v': '<"%0D%0A%E8%AA%9E${req.url}' },
    });
    expect((await get('/page?v=<b>')).text).toBe('<p>&#60;b&#62;</p>');
  });

  test.each([
    [{ '/x': { statusCode: 99 } }, '"/x": statusCode must be a whole number from 200 to 599'],
    [{ '/x': { middlewares: ['_IterateRespons'] } }, 'Did you mean "_IterateResponse"'],
    [{ '/x': { fetch: '../secret.json' } }, 'must name a file under the folder'],
    [{ '/x': { fetch: 'http://${req.query.host}/' } }, 'must spell out its host'],
    [{ '/x': { responses: [{ when: [] }] } }, 'a when is malformed'],
    [{ '/x': { headers: { 'a b': 1 }, mock: 1 } }, 'that HTTP allows'],
  ])('that is wrong stops the start, with the cause (%#)', async (mocks, cause) => {
    const { status, output } = await runCommand(folderWith({ 'mocks.json': mocks }), ['--mocks', 'mocks.json']);
    expect([status, output]).toEqual([1, expect.stringMatching(/^Error: .*mocks\.json: .*\n$/)]);
    expect(output).toContain(cause);
  });
});

describe('a fetch', () => {
  test('forwards the request, counts for each URL, and replays', async () => {
    const { origin } = await startBackend();
    const { call, json } = await serveMocks({
      '/always/:id?': { fetch: `${origin}/v1\${req.url}`, fetchCount: -1 },
      '/twice/:id': { fetch: `${origin}/items/\${req.params.id}?own=1`, fetchCount: 2 },
      '/spelt': {
        fetch: {
          method: 'post',
          url: `${origin}/s`,
          params: '{{query}}',
          headers: { 'X-Key': 'k' },
          data: { from: '${req.method}' },
        },
      },
    });
    expect((await call('PUT /always/1?a=b', 'not json', { 'x-mine': '1' })).json).toMatchObject({
      method: 'PUT',
      url: '/v1/always/1?a=b',
      body: 'not json',
      headers: { 'x-mine': '1' },
    });
    const answers = await inTurn(json, ['/twice/a%2Fb', '/twice/a%2Fb', '/twice/a%2Fb', '/twice/c?x=1']);
    expect(answers.map(({ url, count }) => `${url} ${count}`)).toEqual([
      '/items/a%2Fb?own=1 2',
      '/items/a%2Fb?own=1 3',
      '/items/a%2Fb?own=1 3',
      '/items/c?own=1&x=1 4',
    ]);
    expect(await json('/spelt?q=a%26b')).toMatchObject({
      method: 'POST',
      url: '/s?q=a%26b',
      headers: { 'x-key': 'k' },
      body: '{"from":"GET"}',
    });
  });

  test('that fails is a 502, or the mock, or is tried until it has data', async () => {
    const flaky = await startBackend((_, res, count) => res.writeHead(count < 3 ? 503 : 200).end(String(count)));
    const dead = await startBackend();
    await dead.stop();
    const { get, outcome, json } = await serveMocks({
      '/dead': { fetch: dead.origin },
      '/skip': { fetch: dead.origin, skipFetchError: true, mock: 1 },
      '/first': { fetch: flaky.origin, mockFirst: true, mock: 2 },
      '/only': { fetch: flaky.origin, mock: 3, middlewares: '_MockOnly' },
      '/till': { fetch: flaky.origin, middlewares: ['_FetchTillData'] },
    });
    expect([await outcome('GET /dead'), await json('/skip'), await json('/first'), await json('/only')]).toEqual([
      '502 upstream_failed',
      1,
      2,
      3,
    ]);
    expect((await inTurn(get, Array(4).fill('/till'))).map(({ status, text }) => `${status} ${text}`)).toEqual([
      '503 1',
      '503 2',
      '200 3',
      '200 3',
    ]);
  });

  test('reads files, and no placeholder leaves its folder or host', NEEDS_SYMLINKS, async () => {
    const { origin, seen } = await startBackend();
    const mocks = {
      '/f/*': { fetch: 'files/${req.params[0]}' },
      '/any': { fetch: '${req.query.f}' },
      '/u/*': { fetch: `${origin}/open/\${req.params[0]}` },
      '/h': { fetch: `${origin}\${req.query.h}` },
    };
    const folder = folderWith({
      'mocks.json': mocks,
      'db.json': DATA,
      'secret.txt': 'no',
      '.env': 'no',
      'files/a.json': '// c\n[1]',
      'files/b.png': Buffer.of(0xff, 0),
    });
    symlinkSync(folder.path('secret.txt'), folder.path('files/link.txt'));
    const { json, raw, outcome } = await serve({ source: folder.path(), mocks: folder.path('mocks.json') });
    expect([await json('/f/a.json'), await raw('/f/b.png', { accept: 'image/png' })]).toMatchObject([
      [1],
      { bytes: Buffer.of(0xff, 0), headers: { 'content-type': 'image/png' } },
    ]);
    const refused = [
      '/f/..%2Fsecret.txt',
      '/f/link.txt',
      '/f/a%00',
      `/any?f=${folder.root}/../x`,
      '/u/..%2Fadmin',
      '/h?h=0',
      '/h?h=.x',
    ];
    expect([await inTurn((path) => outcome(`GET ${path}`), refused), seen]).toEqual([
      refused.map(() => '400 placeholder_refused'),
      [],
    ]);
    const hidden = ['.env', 'db.json', 'mocks.json', 'nothing'];
    expect(await inTurn((name) => outcome(`GET /any?f=${name}`), hidden)).toEqual(
      hidden.map(() => '404 route_not_found'),
    );
  });
});

describe('middleware', () => {
  test('plays sequences and keeps a collection, apart for each sandbox and until a reset', async () => {
    const server = await serveMocks({
      '/next': { mock: [1, 2], middlewareNames: ['_IterateResponse'] },
      '/round': { mock: ['/next', '/api/notes/1'], middlewares: ['_IterateRoutes'] },
      '/pets/:id?': {
        mock: [
          { id: 1, age: 3 },
          { id: 2, age: 9 },
        ],
        middlewares: ['_CrudOperations'],
      },
      '/fixed': { mock: [{ id: 1 }, { id: 2 }], middlewares: ['_ReadOnly', '_AdvancedSearch'] },
    });
    const { call, json, ids, outcome } = server;
    expect(await inTurn(json, ['/next', '/next', '/next', '/round', '/round'])).toEqual([1, 2, 1, 2, { id: 1 }]);
    expect(await call('POST /pets', { age: 5 })).toMatchObject({ status: 201, json: { id: 3, age: 5 } });
    await call('PATCH /pets/1', { age: 4 }, { 'content-type': 'application/json' });
    await call('DELETE /pets/2');
    expect([
      await ids('/pets?age_gt=3&_sort=-age'),
      await outcome('GET /pets/2'),
      await ids('/fixed?id=2'),
      await outcome('POST /fixed'),
    ]).toEqual([[3, 1], '404 item_not_found', [2], '403 read_only']);
    await json('/next');
    expect([await inSandbox(server, 'a').ids('/pets'), await inSandbox(server, 'a').json('/next')]).toEqual([
      [1, 2],
      1,
    ]);
    await call('POST /admin/reset');
    expect([await ids('/pets'), await json('/next')]).toEqual([[1, 2], 1]);
  });

  test("of the user's own comes from files, with injectors, a base and a store", async () => {
    const folder = folderWith({
      'db.json': DATA,
      'store.json': { hits: 10 },
      'mocks.cjs': `module.exports = () => ({ '/count/:id': { _config: true, mock: { a: 1 }, middlewares: ['count'] }, '/direct': (req, res) => res.status(201).send(req.query.x + req.body.y),
        '/broken': { _config: true, middlewares: [async () => { throw new Error('no'); }] }, '/kept': { _config: true, store: { k: 1 }, middlewares: ['_SetStoreDataToMock'] } })`,
      'injectors.json': [
        { routes: '/count/(.*)', statusCode: 202, mock: 'unused', middlewares: ['...', 'wrap'] },
        { routeToMatch: '/kept', exact: true, override: true, statusCode: 203 },
      ],
      'middlewares.cjs': `exports.globals = [(req, res, next) => (res.set('X-Global', '1'), next())];
        exports.count = (req, res, next) => { const { store } = res.locals.routeConfig; store.n = (store.n ?? 0) + 1; Object.assign(res.locals.data, { id: req.params.id, n: store.n, hits: ++res.locals.getStore().hits }); next(); };
        exports.wrap = (req, res, next) => { res.locals.data = { data: res.locals.data, db: res.locals.getDb() }; next(); };`,
    });
    const { call, get, outcome } = await startCommand(folder, [
      'db.json',
      '--mocks',
      'mocks.cjs',
      '--injectors',
      'injectors.json',
      '--Mocks:Base=v1',
      '--Mocks:Store=store.json',
      '-m',
      'middlewares.cjs',
    ]);
    await get('/v1/count/1');
    expect(await get('/v1/count/7')).toMatchObject({
      status: 202,
      headers: { 'x-global': '1' },
      json: { data: { a: 1, id: '7', n: 2, hits: 12 }, db: DATA },
    });
    expect([await call('POST /v1/direct?x=a', { y: 'b' }), await get('/v1/kept')]).toMatchObject([
      { status: 201, text: 'ab' },
      { status: 203, json: { k: 1 } },
    ]);
    expect(await outcome('GET /v1/broken')).toBe('500 middleware_failed');
  });
});

test('a file is reloaded on change, and a broken one leaves the last good routes with a warning', async () => {
  const folder = folderWith({ 'mocks.json': { '/x': 1 } });
  const { json, warnings } = await serveMocks(folder.path('mocks.json'));
  folder.write('mocks.json', '{"/x": ');
  await expect.poll(() => warnings).toEqual([expect.stringMatching(/mocks\.json:1:8: .*last good mocks stay/)]);
  expect(await json('/x')).toBe(1);
  folder.write('mocks.json', { '/x': 22 });
  await expect.poll(() => json('/x')).toBe(22);
});

test('an entry of the data is a route, which an edit by hand can change and no write can', async () => {
  const entry = { _config: true, mock: 1 };
  const { call, json, outcome, folder } = await serveFile(
    { ...DATA, config: {} },
    { settings: { Api: { UpsertOnPut: true }, Documents: [{ Route: 'doc' }] } },
  );
  folder.write('db.json', { ...DATA, config: {}, status: entry });
  await expect.poll(() => json('/status')).toBe(1);
  const writes = [
    ['PUT /api/new', entry],
    ['PATCH /api/config', entry],
    ['PATCH /api/status', { fetch: 'db.json' }],
    ['DELETE /api/status'],
    ['POST /api', DATA],
    ['PUT /doc/status/fetch', '"x"'],
    ['PUT /doc/config/_config', 'true'],
  ];
  expect(await inTurn((write) => outcome(...(write as [string])), writes)).toEqual(writes.map(() => '403 forbidden'));
  expect([
    (await call('POST /api', { status: entry })).status,
    await outcome('POST /admin/reset'),
    await json('/status'),
  ]).toEqual([200, '200', 1]);
});

describe('while running', () => {
  test('routes are listed, added, changed and removed, in a sandbox, until a reset', async () => {
    const server = await serveMocks({ '/a': 1, '/b': { id: 'b', mock: 2 } });
    const { call, json, outcome } = inSandbox(server, 'box');
    const [a] = await json('/admin/mocks');
    expect([
      await outcome('PUT /admin/mocks/new', { route: 'GET /api/notes', mock: [] }),
      await outcome('PUT /admin/mocks/b', { mock: 3 }),
      await outcome(`DELETE /admin/mocks/${a.id}`),
    ]).toEqual(['201', '200', '204']);
    expect([
      await json('/api/notes'),
      await json('/b'),
      await outcome('GET /a'),
      await server.json('/b'),
      await outcome('DELETE /admin/mocks/x'),
    ]).toEqual([[], 3, '404 route_not_found', 2, '404 mock_not_found']);
    await call('POST /admin/reset');
    expect(await json('/admin/mocks')).toEqual([
      { id: a.id, route: '/a', origin: 'mocks', mock: 1 },
      { id: 'b', route: '/b', origin: 'mocks', mock: 2 },
    ]);
  });

  test('a server with no mocks takes one, but none that fetches, names code or could stall it', async () => {
    const { json, outcome } = await serveData(DATA);
    const bad = [
      { fetch: 'db.json' },
      { responses: [{ fetch: 'db.json' }] },
      { middlewares: ['mine'] },
      { delay: 1e6 },
      { route: '/:a((a+)+)' },
      { route: '/*/*/*' },
      { statuscode: 1 },
    ];
    expect(await inTurn((fields) => outcome('PUT /admin/mocks/x', { route: '/x', ...fields }), bad)).toEqual(
      bad.map(() => '400 invalid_body'),
    );
    expect([await outcome('PUT /admin/mocks/x', { route: '/x/:id', mock: [1] }), await json('/x/1')]).toEqual([
      '201',
      [1],
    ]);
  });
});

test('OPTIONS needs credentials where a mock would answer it', async () => {
  const { outcome } = await serve({ mocks: { '/secret': { s: 1 } }, settings: secured('apikey') });
  const preflight = { origin: 'http://app', 'access-control-request-method': 'GET' };
  expect([
    await outcome('OPTIONS /secret'),
    await outcome('OPTIONS /secret', undefined, { 'x-api-key': 'local-key' }),
    await outcome('OPTIONS /secret', undefined, preflight),
  ]).toEqual(['401 unauthenticated', '200', '204']);
});

test('the paths of one key share their collection and their sequence', async () => {
  const { call, json } = await serve({
    mocks: {
      '/cats, /cats/:id': { mock: [{ id: 1 }], middlewares: ['_CrudOperations'] },
      '/a, /b': { mock: [1, 2], middlewares: ['_IterateResponse'] },
    },
  });
  await call('POST /cats', {});
  expect([await json('/cats/2'), (await json('/cats/3')).detail, await json('/a'), await json('/b')]).toEqual([
    { id: 2 },
    expect.stringContaining('"cats"'),
    1,
    2,
  ]);
});

test('a condition names a header in any case, and what can never match gets a warning', async () => {
  const { get, warnings } = await serve({
    mocks: {
      '/who': {
        responses: [
          { when: { or: [{ headers: { 'X-Role': 'Admin' } }] }, mock: 1 },
          { when: { param: {} }, mock: 2 },
        ],
      },
      '/search?q=a': 3,
      '/posts/:id?': 4,
    },
  });
  expect([(await get('/who', { 'x-role': 'Admin' })).json, warnings]).toEqual([
    1,
    [expect.stringContaining('"params"'), expect.stringContaining('query in its path')],
  ]);
});

test('what a HAR file holds without its content is not replayed, and a warning says so', async () => {
  const entry = { request: { method: 'GET', url: 'http://app/big' }, response: { status: 200, content: { size: 9 } } };
  const { outcome, warnings } = await serve({ mocks: { log: { entries: [entry] } } });
  expect([await outcome('GET /big'), warnings]).toEqual([
    '404 route_not_found',
    [expect.stringContaining('"GET /big"')],
  ]);
});

test('a route that an earlier one hides gets a warning, and a colon can be escaped', async () => {
  const hidden = await serve({ mocks: { '/n/urn:org:1': 1, '/n/urn:org:2': 2, '/u/:id': 3, 'GET /u/me': 4 } });
  expect(hidden.warnings).toEqual([
    expect.stringMatching(/"\/n\/urn:org:2" is never reached, because "\/n\/urn:org:1" .* A colon starts a parameter/),
    expect.stringMatching(/"GET \/u\/me" is never reached.* Put the narrower route first/),
  ]);
  const { json, warnings } = await serve({
    mocks: { '/n/urn\\:org\\:1': 1, '/n/urn\\:org\\:2': 2, '/u/me': 3, 'GET /u/:id': 4, '/u/:id': 5, '/u/*': 6 },
  });
  expect([await json('/n/urn:org:2'), warnings]).toEqual([2, []]);
});

test('a route that passes requests on hides no later one', async () => {
  const { json, warnings } = await serve({
    mocks: { '/u/:id': { mock: 1, times: 1 }, 'GET /u/me': 2, '/v/:id': { fault: 'lost-response' }, 'GET /v/me': 3 },
  });
  expect([await json('/u/me'), await json('/u/me'), warnings]).toEqual([1, 2, []]);
});

test('a middleware file may export a function that returns the named middleware', async () => {
  const folder = folderWith({
    'db.json': { notes: [{ id: 1 }] },
    'mocks.json': { '/count': { middlewares: ['count'] } },
    'factory.cjs': `module.exports = ({ app, getDb }) => {
      app.use((req, res, next) => (res.set('x-app', '1'), next()));
      return { count: (req, res) => res.json(getDb().notes.length) };
    };`,
    'rest.cjs': "module.exports = (...args) => (args[1].set('x-rest', '1'), args[2]());",
  });
  const { get, output } = await startCommand(folder, [
    'db.json',
    '--mocks',
    'mocks.json',
    '--middlewares',
    'factory.cjs',
    '--middlewares',
    'rest.cjs',
  ]);
  expect(await get('/count')).toMatchObject({ json: 1, headers: { 'x-app': '1', 'x-rest': '1' } });
  expect(output()).not.toContain('failed');
});
