import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

const DATA = { notes: [{ id: 1 }] };
const IMAGE = Buffer.of(0x89, 0xff, 0, 1);

test('forwards only what nothing else answers, as it came', async () => {
  const { origin, seen } = await startBackend();
  const { call, get, json, outcome } = await serve({
    data: DATA,
    proxy: `${origin}/base/`,
    mocks: { '/mocked': 1 },
    serve: folderWith({ 'a.txt': 'a' }).root,
  });
  expect([
    await json('/api/notes'),
    await outcome('GET /api/notes/9'),
    await json('/api'),
    await json('/mocked'),
    await outcome('GET /health'),
    (await get('/a.txt')).text,
    seen,
  ]).toEqual([DATA.notes, '404 item_not_found', ['notes'], 1, '200', 'a', []]);
  const { json: sent } = await call('POST /api/orders?a=%20&a=2', '{ "n": 1.50 ', {
    authorization: 'Bearer x',
    'x-simulate-delay': '0',
  });
  expect(sent).toMatchObject({
    method: 'POST',
    url: '/base/api/orders?a=%20&a=2',
    body: '{ "n": 1.50 ',
    headers: { authorization: 'Bearer x', host: new URL(origin).host },
  });
  expect(sent.headers).not.toHaveProperty('x-simulate-delay');
});

test('hands back status, headers, bytes and redirects, and no path leaves its address', async () => {
  const backend = await startBackend(({ url }, res) => {
    if (url.endsWith('moved')) return res.writeHead(302, { location: `${backend.origin}/base/new?a=1` }).end();
    res
      .writeHead(418, {
        'content-encoding': 'gzip',
        'content-type': 'image/png',
        'set-cookie': ['a=1', 'b=2'],
        'access-control-allow-origin': 'http://other',
      })
      .end(gzipSync(IMAGE));
  });
  const { raw } = await serve({ proxy: `${backend.origin}/base` });
  expect(await raw('/x', { accept: 'image/png', origin: 'http://app' })).toMatchObject({
    status: 418,
    bytes: IMAGE,
    headers: { 'content-type': 'image/png', 'set-cookie': ['a=1', 'b=2'], 'access-control-allow-origin': 'http://app' },
  });
  expect([(await raw('/moved')).headers.location, (await raw('/%2e%2e/x')).status, backend.seen.length]).toEqual([
    '/new?a=1',
    400,
    2,
  ]);
});

test.each([
  ['is slow', () => {}, '504 upstream_timeout', 'within 200 ms'],
  ['stalls before its body', (_, res) => res.flushHeaders(), '504 upstream_timeout', 'Limits.FetchMs'],
  ['breaks off', (_, res) => res.write('a', () => res.destroy()), '502 upstream_failed', 'failed'],
  ['sends too much', (_, res) => res.end('a'.repeat(2000)), '502 upstream_failed', 'Limits.UpstreamBytes'],
  [
    'inflates to too much',
    (_, res) => res.setHeader('content-encoding', 'gzip').end(gzipSync(Buffer.alloc(1e6))),
    '502 upstream_failed',
    'larger than 1000 bytes',
  ],
  ['is dead', undefined, '502 upstream_failed', 'ECONNREFUSED'],
])('a backend that %s gets a clear error, and the server keeps serving', async (_, handle, expected, cause) => {
  const backend = await startBackend(handle);
  if (!handle) await backend.stop();
  const { get, ids } = await serve({
    data: DATA,
    proxy: backend.origin,
    settings: { Limits: { FetchMs: 200, UpstreamBytes: 1000 } },
  });
  const { status, json, text } = await get('/x');
  expect([`${status} ${json.code}`, text, await ids('/api/notes')]).toEqual([
    expected,
    expect.stringContaining(cause),
    [1],
  ]);
});

test('a mock that fetches itself ends', async () => {
  const { get } = await serve({ mocks: { '/x': { fetch: 'http://127.0.0.1:${config.port}/x' } } });
  expect((await get('/x')).text).toContain('in a loop');
});

test('a chain of mocks may call its own server five times', async () => {
  const links = [1, 2, 3, 4, 5, 6].map((n) => [`/${n}`, { fetch: `http://127.0.0.1:\${config.port}/${n - 1}` }]);
  const mocks = { '/0': { mock: 'end' }, ...Object.fromEntries(links) };
  // Each chain has its own server, because a mock replays what it has fetched before.
  const [first, second] = await Promise.all([serve({ mocks }), serve({ mocks })]);
  expect((await first.get('/5')).text).toBe('end');
  expect((await second.get('/6')).text).toContain('in a loop');
});

test('recorded traffic replays the same with its server stopped', async () => {
  const backend = await serveData({ orders: [{ id: 1, n: 4634045604195569665n, note: '${req.url}' }], 'a,b:c': [] });
  const record = folderWith().path('new/recording.json');
  const session = async ({ call }) => {
    const answers: any[] = [];
    const steps = [
      ['GET /api/orders'],
      ['POST /api/orders', {}],
      ['GET /api/orders'],
      ['GET /api/orders?id=2&take=1'],
      ['GET /api/orders/1', undefined, { accept: 'text/csv' }],
      ['GET /api/a,b:c'],
      ['DELETE /api/orders/2'],
      ['GET /api/orders/2'],
    ];
    for (const step of steps) answers.push(await call(...step));
    return answers.map(({ status, text, headers }) => [
      status,
      text,
      headers['content-type'],
      headers.location,
      headers['x-total-count'],
    ]);
  };
  const live = await session(await serve({ proxy: backend.origin, record }));
  await backend.server.close();
  const replay = await serve({ mocks: record });
  expect(await session(replay)).toEqual(live);
  expect([
    (await replay.get('/api/orders')).text,
    await replay.ids('/api/orders?take=1&id=2'),
    await replay.outcome('GET /api/orders?id=3'),
  ]).toEqual([live[2][1], [2], '404 resource_not_found']);
});

test('a recording has no credentials, keeps bytes, and grows without losing what it had', async () => {
  const { origin } = await startBackend(({ url }, res) =>
    url === '/image'
      ? res.end(IMAGE)
      : res
          .writeHead(200, { 'content-type': 'application/json', 'set-cookie': 'id=hunter2' })
          .end('{"accessToken": "hunter2", "nextPageToken": "2"}'),
  );
  const folder = folderWith({ 'other.json': DATA });
  const record = folder.path('recording.json');
  await (
    await serve({ proxy: origin, record })
  ).call(
    'POST /login?api_key=hunter2',
    { password: 'hunter2' },
    { authorization: 'Bearer hunter2', cookie: 'a=hunter2' },
  );
  await (await serve({ proxy: origin, record })).get('/image');
  expect(folder.read('recording.json')).not.toContain('hunter2');
  const { raw, call } = await serve({ mocks: record });
  expect([(await raw('/image')).bytes, (await call('POST /login?api_key=other')).json]).toEqual([
    IMAGE,
    { accessToken: '***', nextPageToken: '2' },
  ]);
  await expect(serve({ proxy: origin, record: folder.path('other.json') })).rejects.toThrow('it is no recording');
});

test('a credential is masked under any usual name, in a redirect, in a form, and by its look', async () => {
  const jwt = 'eyJhbGciOiJIUzI1NiJ9.hunter2.c';
  const names = ['apiToken', 'secretKey', 'private_key', 'sessionId', 'passwordHash'];
  const { origin } = await startBackend(({ url }, res) => {
    res.setHeader('x-amz-security-token', 'hunter2').setHeader('location', '/back?state=1#access_token=hunter2');
    if (url === '/lines') res.setHeader('content-type', 'application/x-ndjson').end('{"a":1}\n{"secret": "hunter2"}');
    else if (url === '/form')
      res.setHeader('content-type', 'application/x-www-form-urlencoded').end('access_token=hunter2&a=1');
    else
      res
        .setHeader('content-type', 'application/json')
        .end(
          JSON.stringify({ ...Object.fromEntries(names.map((name) => [name, 'hunter2'])), data: jwt, token: 'ETH' }),
        );
  });
  const folder = folderWith();
  const live = await serve({ proxy: origin, record: folder.path() });
  await Promise.all(['/form', '/json', '/lines'].map((path) => live.raw(path)));
  expect(folder.read()).not.toContain('hunter2');
  const { get } = await serve({ mocks: folder.path() });
  expect([await get('/form'), (await get('/json')).json.token]).toMatchObject([
    { text: 'access_token=***&a=1', headers: { location: '/back?state=1#access_token=***' } },
    'ETH',
  ]);
});

test('a replay tells apart queries that differ only in what is masked, and keeps any status', async () => {
  const { origin } = await startBackend(({ url }, res) =>
    res.writeHead(url.endsWith('coin') ? 999 : 200).end(url.slice(-4)),
  );
  const record = folderWith().path();
  const live = await serve({ proxy: origin, record });
  for (const token of ['ethereum', 'bitcoin']) await live.get(`/price?token=${token}`);
  const { raw } = await serve({ mocks: record });
  expect([await raw('/price?token=bitcoin'), await raw('/price?token=ethereum')]).toMatchObject([
    { status: 999, text: 'coin' },
    { status: 200, text: 'reum' },
  ]);
});

test.each([0, 10, 5000])(
  'headers keep their spelling, their repeats and their bytes, with a body of %i bytes',
  async (size) => {
    const utf8 = Buffer.from('attachment; filename="résumé 日本.pdf"').toString('latin1');
    const lines = ['Content-Disposition', utf8, 'X-Note', utf8, 'X-Twice', 'a', 'X-Twice', 'b'];
    const { origin, seen } = await startBackend((_, res) =>
      res.writeHead(200, [...lines, 'content-type', 'text/plain']).end(Buffer.alloc(size, 'a')),
    );
    const { raw, call } = await serve({ proxy: origin });
    const { rawHeaders } = await raw('/x', { 'X-Twice': ['c', 'd'], 'accept-encoding': 'gzip' });
    await call('POST /x', 'a', { 'content-disposition': utf8 });
    expect([rawHeaders.join('|'), seen[0].rawHeaders.join('|'), seen[1].headers['content-disposition']]).toEqual([
      expect.stringContaining(lines.join('|')),
      expect.stringContaining('X-Twice|c|X-Twice|d'),
      utf8,
    ]);
  },
);

test('links and cookies point here, live and in a replay, and exposed headers stay exposed', async () => {
  const backend = await startBackend((_, res) =>
    res
      .writeHead(200, {
        link: `<${backend.origin}/base/a?page=2>; rel="next", <https://other.test/b>; rel="help"`,
        'set-cookie': ['a=1; Domain=backend.test; Path=/base/a', 'b=2; path=/base; HttpOnly'],
        'access-control-expose-headers': 'Date',
        'x-own': '1',
      })
      .end(),
  );
  const record = folderWith().path();
  const live = await serve({ proxy: `${backend.origin}/base`, record });
  const linkAt = ({ origin }) => `<${origin}/a?page=2>; rel="next", <https://other.test/b>; rel="help"`;
  expect((await live.raw('/a', { origin: 'http://app' })).headers).toMatchObject({
    link: linkAt(live),
    'set-cookie': ['a=1; Path=/a', 'b=2; path=/; HttpOnly'],
    'access-control-expose-headers': 'Date, link, x-own',
  });
  const replay = await serve({ mocks: record });
  expect((await replay.get('/a')).headers.link).toBe(linkAt(replay));
});

test.each([
  ['gzip', '', '200'],
  ['br', '', '200'],
  ['gzip', gzipSync('text').subarray(0, 12), '502 upstream_failed'],
])('a body that is labelled %s may be empty, but not cut short (%#)', async (encoding, body, expected) => {
  const { origin } = await startBackend((_, res) => res.setHeader('content-encoding', encoding).end(body));
  expect(await (await serve({ proxy: origin })).outcome('GET /x')).toBe(expected);
});

test('a replay tells POSTs apart by their bodies, of which it saves no secret', async () => {
  const backend = await startBackend((_, res, count) => res.end(String(count)));
  const folder = folderWith();
  const live = await serve({ proxy: backend.origin, record: folder.path() });
  const user = (id) => ({ query: 'query User($id: ID) { user(id: $id) { name } }', variables: { id } });
  for (const body of [{ query: '{ posts { id } }' }, user(1), user(2)]) await live.call('POST /gql', body);
  for (const body of [{ name: 'a', password: 'hunter2' }, { name: 'b' }, { at: 1 }]) await live.call('POST /do', body);
  expect(folder.read()).not.toContain('hunter2');

  const { call, outcome } = await serve({ mocks: folder.path() });
  const answers: string[] = [];
  for (const body of [user(3), user(2), user(1), { query: '{posts{id}}' }])
    answers.push((await call('POST /gql', body)).text);
  for (const body of [{ name: 'b' }, { password: 'other', name: 'a' }, { at: 2 }])
    answers.push((await call('POST /do', body)).text);
  expect([answers.join(''), await outcome('POST /gql', { query: '{ tags { id } }' })]).toEqual([
    '2321546',
    '404 route_not_found',
  ]);
  const mixed = await serve({ mocks: folder.path(), proxy: backend.origin });
  expect([(await mixed.call('POST /gql', { query: '{ tags { id } }' })).text, backend.seen.at(-1).body]).toEqual([
    '7',
    '{"query":"{ tags { id } }"}',
  ]);
});

test('a HAR replay has the headers that suit this server, and tells forms apart', async () => {
  const toPairs = (object) => Object.entries(object).map(([name, value]) => ({ name, value }));
  const headers = toPairs({
    ':status': '200',
    'X-Total-Count': '42',
    Link: '<https://shop.test/find?page=2>; rel="next"',
    'Content-Encoding': 'br',
    'Content-Length': '999',
    'Set-Cookie': 'sid=1',
    'Strict-Transport-Security': 'max-age=9',
  });
  const entries = ['a', 'b'].map((q) => ({
    request: {
      method: 'POST',
      url: 'https://shop.test/find',
      postData: { mimeType: 'application/x-www-form-urlencoded', params: toPairs({ q }) },
    },
    response: { status: 200, headers, content: { mimeType: 'text/plain', text: q } },
  }));
  const { call, origin } = await serve({ mocks: folderWith({ 'a.har': { log: { entries } } }).path('a.har') });
  const response = await call('POST /find', new URLSearchParams({ q: 'b' }));
  expect(response).toMatchObject({
    text: 'b',
    headers: { 'x-total-count': '42', link: `<${origin}/find?page=2>; rel="next"` },
  });
  expect(Object.keys(response.headers).join()).not.toMatch(/cookie|security|content-encoding/);
});
