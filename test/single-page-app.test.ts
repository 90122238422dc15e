import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { folderWith } from './support/folder.js';
import { NEEDS_SYMLINKS } from './support/platform.js';
import { serve, serveData } from './support/serve.js';
import { openEventStream } from './support/sockets.js';

const PAGE = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' };
const GZIP = { 'accept-encoding': 'gzip' };
const LONG_TEXT = 'abcdefghij'.repeat(500);

describe("an app's own page", () => {
  test.each(['default', 'json-server'])('wins over the routes that have none (%s)', async (Dialect) => {
    const settings = { ...secured(), Api: { Dialect } };
    const site = folderWith({ 'index.html': 'App', 'health/index.html': 'Health page' });
    const { raw } = await serve({ serve: site.root, settings });
    for (const path of ['/events', '/events/', '/ws', '/token', '/logout', '/admin/users'])
      expect(await raw(path, PAGE), path).toMatchObject({
        text: 'App',
        headers: { vary: 'Origin, Accept, Accept-Encoding' },
      });
    expect((await raw('/health/', PAGE)).text).toBe('Health page');
    expect((await raw('/admin', PAGE)).text).toContain('id="dashboard"');
  });

  test('does not take them from programs', async () => {
    const { raw, call, origin } = await serve({ data: { a: [] }, serve: folderWith({ 'index.html': 'App' }).root });
    const ofJava = { accept: 'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2' };
    for (const headers of [{}, ofJava]) expect((await raw('/health', headers)).text).toContain('Healthy');
    const { events } = await openEventStream(origin);
    await call('POST /api/a', {});
    await expect.poll(() => events).toHaveLength(1);
  });

  test('gets /admin once the dashboard is moved, and leaves /health to a server with no app', async () => {
    const moved = await serve({ serve: folderWith({ 'index.html': 'App' }).root, settings: { Admin: { Route: '_' } } });
    expect((await moved.raw('/admin', PAGE)).text).toBe('App');
    expect((await (await serveData({})).raw('/health', PAGE)).text).toContain('Healthy');
  });
});

test('.well-known is served at any depth, but no dotfile in it or linked from it', NEEDS_SYMLINKS, async () => {
  const folder = folderWith({
    'site/.well-known/jwks.json': '{}',
    'site/realm/.well-known/openid-configuration': '{}',
    'site/.well-known/.env': 'secret',
    'site/.git/.well-known/config': 'secret',
    'outside.txt': 'secret',
  });
  symlinkSync('../outside.txt', folder.path('site/.env'));
  const { raw } = await serve({ serve: folder.path('site') });
  const statusOf = async (path) => (await raw(path)).status;
  expect(
    await Promise.all(['/.well-known/jwks.json', '/realm/.well-known/openid-configuration'].map(statusOf)),
  ).toEqual([200, 200]);
  for (const path of ['/.well-known/.env', '/.git/.well-known/config', '/.env', '/.well-known/../.env'])
    expect([path, await statusOf(path)]).toEqual([path, 404]);
});

describe('compression', () => {
  test('leaves a range as it is', async () => {
    const { raw } = await serve({ serve: folderWith({ 'long.txt': LONG_TEXT }).root });
    const { status, text, headers } = await raw('/long.txt', { ...GZIP, range: 'bytes=5-2004' });
    expect([status, headers['content-encoding'], headers['content-range']]).toEqual([
      206,
      undefined,
      'bytes 5-2004/5000',
    ]);
    expect(text).toBe(LONG_TEXT.slice(5, 2005));
  });

  test.each(['text/event-stream', 'text/plain', 'application/json'])(
    'holds back no chunk of a %s that a middleware streams',
    async (type) => {
      const stream = (_req, res) => res.writeHead(200, { 'content-type': type }).write('data: 1\n\n');
      const { origin } = await serve({ middlewares: [stream] });
      const reader = (await fetch(`${origin}/stream`, { headers: GZIP })).body!.getReader();
      expect(Buffer.from((await reader.read()).value!).toString()).toBe('data: 1\n\n');
      await reader.cancel();
    },
  );

  test.each([[undefined], [[(_req, _res, next) => next()]]])(
    'gives a 304 the Vary of its 200 (%#)',
    async (middlewares) => {
      const { raw } = await serve({
        data: { long: { text: LONG_TEXT }, short: {} },
        serve: folderWith({ 'long.txt': LONG_TEXT, 'short.txt': '', 'image.png': LONG_TEXT }).root,
        middlewares,
      });
      const paths = ['/api/long', '/api/short', '/long.txt', '/short.txt', '/image.png', '/swagger/swagger-ui.css'];
      for (const path of paths) {
        for (const headers of [{}, GZIP, { accept: 'text/csv' }]) {
          const fresh = await raw(path, headers);
          const cached = await raw(path, { ...headers, 'if-none-match': fresh.headers.etag });
          expect([path, cached.status, cached.text, cached.headers.vary]).toEqual([path, 304, '', fresh.headers.vary]);
        }
      }
    },
  );
});

describe('a filter on a field that no item has', () => {
  const DATA = { notes: [{ id: 1, title: 'a', home: { city: 'b' } }], empty: [] };

  test.each([
    [
      'default',
      'page=1&pageSize=2',
      '"pageSize", so that filter matches nothing. The nearest parameter is "per_page".',
    ],
    ['default', '_page=1&size=2', 'The nearest parameter is "_per_page".'],
    ['default', 'skip=0&top=2', 'The nearest parameter is "take".'],
    ['default', 'pageNumber=1&per_page=2', 'The nearest parameter is "page".'],
    ['default', 'search=a', 'The nearest parameter is "q".'],
    ['default', 'orderBy=id', 'The nearest parameter is "_sort".'],
    ['default', '_where={"or":[{"titel":{"eq":1}}]}', 'Did you mean "title"?'],
    ['default', 'id_gtee=1', 'Did you mean "id_gte"?'],
    ['default', 'home.cty=b', 'Did you mean "home.city"?'],
    ['default', 'filter[title]=a', 'Did you mean "title"?'],
    ['default', '_limt=2', 'Did you mean "_limit"?'],
    ['default', 'titel_like=a', '"titel", so that filter matches nothing. Did you mean "title"?'],
    ['default', '%C3%A9%0D%0A=1', 'the field "\\u00e9\\r\\n"'],
    ['json-server-1', '_page=1&limit=2', 'The nearest parameter is "_per_page".'],
    ['json-server', 'page=2', '"page", so that filter is ignored. The nearest parameter is "_page".'],
  ])('is explained in a header (%s, %s)', async (Dialect, query, warning) => {
    const { get } = await serveData(DATA, { Api: { Dialect, Route: 'api' } });
    const { status, headers, text } = await get(`/api/notes?${query}`);
    expect([status, headers['x-query-warning']]).toEqual([200, expect.stringContaining(warning)]);
    expect(text.includes('"title"')).toBe(Dialect === 'json-server');
  });

  test('is logged once, and other empty results are not', async () => {
    const { get, warnings } = await serveData(DATA);
    for (const path of ['notes?title=b', 'notes?_page=9', 'empty?search=a', 'notes?q=zz&_=1'])
      expect([path, (await get(`/api/${path}`)).headers['x-query-warning']]).toEqual([path, undefined]);
    for (const value of ['a', 'b']) await get(`/api/notes?search=${value}`);
    expect(warnings).toEqual([
      'No item of "notes" has the field "search", so that filter matches nothing. The nearest parameter is "q".',
    ]);
  });
});
