import { symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { NEEDS_SYMLINKS } from './support/platform.js';
import { serve, serveData } from './support/serve.js';

const origin = 'http://app.test:5173';
const PAGE = { accept: 'text/html,*/*;q=0.8' };

test('CORS allows any origin with credentials, on errors too', async () => {
  const { get, call } = await serveData({ a: [] }, { Api: { ReadOnly: true } });
  const allowed = { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' };
  for (const path of ['/api/a', '/api/none', '/api/%', '/nowhere']) {
    expect((await get(path, { origin })).headers).toMatchObject({
      ...allowed,
      'access-control-expose-headers': expect.stringContaining('X-Total-Count, Link, Location, ETag'),
    });
  }
  const preflight = await call('OPTIONS /api/a/1', undefined, {
    origin,
    'access-control-request-method': 'PATCH',
    'access-control-request-headers': 'x-mine',
  });
  expect(preflight).toMatchObject({
    status: 204,
    headers: { ...allowed, 'access-control-allow-methods': 'PATCH', 'access-control-allow-headers': 'x-mine' },
  });
});

test('data is not compressed on loopback, unless the client is behind a proxy', async () => {
  const { raw } = await serveData({ large: { text: 'x'.repeat(5000) } });
  const encodingFor = async (headers) =>
    (await raw('/api/large', { 'accept-encoding': 'gzip', ...headers })).headers['content-encoding'];
  expect([await encodingFor({}), await encodingFor({ 'x-forwarded-for': '192.0.2.1' })]).toEqual([undefined, 'gzip']);
});

test('larger answers are compressed for clients that ask', async () => {
  const { raw } = await serveData(
    { large: { text: 'x'.repeat(5000) }, small: {} },
    { Compression: { OnLoopback: true } },
  );
  const [plain, packed, small] = [
    await raw('/api/large'),
    await raw('/api/large', { 'accept-encoding': 'gzip' }),
    await raw('/api/small', { 'accept-encoding': 'gzip' }),
  ];
  expect(gunzipSync(packed.bytes).toString()).toBe(plain.text);
  expect([plain.headers.vary, packed.headers.vary, small.text]).toEqual([
    'Origin, Accept, Accept-Encoding',
    'Origin, Accept, Accept-Encoding',
    '{}',
  ]);
});

test.each([
  ['GET /api/a b HTTP/1.1\r\n\r\n', 400],
  [`GET /${'x'.repeat(20_000)} HTTP/1.1\r\n\r\n`, 431],
])('a request that is not HTTP gets a problem too (%#)', async (request, status) => {
  const socket = connect(Number(new URL((await serveData({})).origin).port), '127.0.0.1');
  socket.write(request);
  const answer = Buffer.concat(await socket.toArray()).toString();
  expect(JSON.parse(answer.split('\r\n\r\n')[1])).toMatchObject({ status, code: 'bad_request' });
});

describe('static files', () => {
  const SITE = { 'index.html': '<h1>App</h1>', 'js/app.js': 'run()', 'docs/index.html': 'Docs' };

  test.each(['api', ''])('--serve has a single-page fallback beside the API (Api.Route %j)', async (Route) => {
    const { get } = await serve({ data: { users: [] }, serve: folderWith(SITE).root, settings: { Api: { Route } } });
    const texts = [
      await get('/'),
      await get('/js/app.js'),
      await get('/docs/'),
      await get('/shop/5', PAGE),
      await get(`${Route && '/api'}/users`, PAGE),
    ];
    expect(texts.map(({ text }) => text)).toEqual(['<h1>App</h1>', 'run()', 'Docs', '<h1>App</h1>', '[]']);
    expect([(await get('/missing.js')).status, (await get('/health', PAGE)).json.status]).toEqual([404, 'Healthy']);
  });

  test('wwwroot is served if it exists, with no fallback', NEEDS_SYMLINKS, async () => {
    const { get } = await startCommand(folderWith({ 'wwwroot/index.html': 'Home' }));
    expect([(await get('/')).text, (await get('/other', PAGE)).status]).toEqual(['Home', 404]);
  });

  test("dotfiles and the server's own files are never served", async () => {
    const own = [
      'db.json',
      'db.json.orig',
      'db.json.orig.2',
      'seed.json',
      'my.json',
      'appsettings.Production.json',
      'log-20260101.txt',
      '.env',
      '.git/config',
    ];
    const folder = folderWith(Object.fromEntries([...own, 'open.json'].map((name) => [`site/${name}`, '{}'])));
    folder.write('outside.json', '{}');
    symlinkSync('db.json', folder.path('site/link.json'));
    symlinkSync('.git', folder.path('site/git'));
    const { raw } = await startCommand({ root: folder.path('site') }, [
      'db.json',
      '-s',
      '.',
      '-c',
      'my.json',
      '--seed',
      'seed.json',
    ]);
    expect((await raw('/open.json')).status).toBe(200);
    for (const path of [
      ...own,
      'link.json',
      'git/config',
      '%64b.json',
      'x/../db.json',
      '/db.json',
      '../site/db.json',
      '../outside.json',
      '.fake-server/db.json/lock',
      'db.json%00',
    ]) {
      expect([path, (await raw(`/${path}`)).status]).toEqual([path, 404]);
    }
  });
});
