import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveFile } from './support/serve.js';

test('a file whose root is an array is one collection, and stays an array', async () => {
  const folder = folderWith({ 'users.json': [{ id: 1 }] });
  const { call, outcome } = await serve({ source: folder.path('users.json') });
  await call('POST /api/users', {});
  expect(await outcome('POST /api/tags', {})).toBe('409 array_file');
  expect(folder.json('users.json')).toEqual([{ id: 1 }, { id: 2 }]);
});

describe('several files', () => {
  test('are merged, and a new resource goes to the first with room', async () => {
    const folder = folderWith({ 'users.json': [], 'a.json': { posts: [] }, 'b.json': { tags: [] } });
    const { call } = await serve({ source: ['users.json', 'a.json', 'b.json'].map(folder.path) });
    for (const name of ['users', 'tags', 'fresh']) await call(`POST /api/${name}`, {});
    const one = [{ id: 0 }];
    expect(['users.json', 'a.json', 'b.json'].map(folder.json)).toEqual([
      one,
      { posts: [], fresh: one },
      { tags: one },
    ]);
  });

  test('may not share a name', async () => {
    const folder = folderWith({ 'a.json': { posts: [] }, 'posts.json': [] });
    await expect(serve({ source: folder.root })).rejects.toThrow(/"posts" is in both .*a\.json and .*posts\.json/);
    expect(folder.list()).toEqual(['a.json', 'posts.json']);
  });

  test('take a write together or not at all', async () => {
    const folder = folderWith({ 'posts.json': [{ id: 1 }], 'comments.json': [{ id: 1, postId: 1 }] });
    chmodSync(folder.path('comments.json'), 0o444);
    const { outcome, ids } = await serve({ source: folder.root });
    expect(await outcome('DELETE /api/posts/1?_dependent=comments')).toBe('503 save_failed');
    expect([await ids('/api/posts'), folder.json('posts.json')]).toEqual([[1], [{ id: 1 }]]);
  });
});

describe('a folder', () => {
  test('gives each new resource a file of its own, under a safe name', async () => {
    const folder = folderWith({ 'data/users.json': [] });
    const names = ['tags', 'Users', '../escape', 'con', 'appsettings', 'é'.repeat(200)];
    const first = await serve({ source: folder.path('data') });
    for (const name of names) expect(await first.outcome(`POST /api/${encodeURIComponent(name)}`, {})).toBe('201');
    await first.server.close();
    expect(folder.list()).toEqual(['data']);
    expect(folder.list('data')).toEqual([
      '%2e%2e%2fescape.json',
      expect.stringMatching(/^%c3%a9/),
      'Users-2.json',
      '_con.json',
      'appsettings-2.json',
      'tags.json',
      'users.json',
    ]);
    expect((await (await serve({ source: folder.path('data') })).json('/api')).toSorted()).toEqual(
      ['users', ...names].toSorted(),
    );
  });

  test('serves files that appear later, and never settings or project files', async () => {
    const folder = folderWith({
      'appsettings.json': { Api: {} },
      'package.json': { name: 'x' },
      '.hidden.json': [],
      'notes.txt': 'x',
    });
    const { json, outcome } = await serve({ source: folder.root });
    folder.write('late.json', '[');
    expect([await json('/api'), await outcome('GET /health')]).toEqual([[], '503']);
    folder.write('late.json', [1]);
    expect([await json('/api'), await outcome('GET /health')]).toEqual([['late'], '200']);
  });
});

describe('a JavaScript module', () => {
  test.each([
    ['db.cjs', 'module.exports = () => ({ a: [{ id: 2n ** 64n, at: new Date(0), no: undefined }] })'],
    ['db.js', 'exports.__esModule = true; exports.default = { a: [{ id: 2n ** 64n, at: new Date(0) }] }'],
    ['db.mjs', 'export default async () => ({ a: [{ id: 2n ** 64n, at: new Date(0) }] })'],
    ['db.mjs', 'export const a = [{ id: await (2n ** 64n), at: new Date(0) }]'],
  ])('%s is served from memory (%#)', async (name, code) => {
    const folder = folderWith({ [name]: code });
    const { get, call, json } = await serve({ source: folder.path(name) });
    expect((await get('/api/a')).text).toBe('[{"id":18446744073709551616,"at":"1970-01-01T00:00:00.000Z"}]');
    await call('POST /api/b', {});
    expect([folder.list(), folder.read(name)]).toEqual([[name], code]);
    folder.write(name, code.replace(/\ba\b/, 'z'));
    await call('POST /admin/reload');
    expect(await json('/api')).toEqual(['z']);
  });

  test.each([
    ['throw new Error("boom")', 'failed: boom'],
    ['export default { a: [{ n: NaN }] }', 'a.0.n is NaN, which JSON cannot hold.'],
    ['export default { a: new Map() }', 'a is of the type Map'],
    ['const a = []; a.push(a); export default { a }', 'refers to itself'],
    ['export default () => 1', 'the data must be an object or an array'],
  ])('that fails says why: %s', async (code, message) => {
    await expect(serve({ source: folderWith({ 'db.mjs': code }).path('db.mjs') })).rejects.toThrow(message);
  });
});

describe('a URL', () => {
  async function upstream(handler) {
    const server = createServer(handler).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as any).port}`;
  }

  test('is fetched once, in its charset', async () => {
    const seen: string[] = [];
    const origin = await upstream((req, res) => {
      seen.push(req.headers.authorization);
      res.setHeader('content-type', 'application/json; charset=latin1').end(Buffer.from('["é"]', 'latin1'));
    });
    const { json, call } = await serve({ source: `${origin.replace('//', '//me:pw@')}/names.json` });
    await call('POST /api/names', {});
    expect([await json('/api/names'), seen]).toEqual([['é', { id: 0 }], [`Basic ${btoa('me:pw')}`]]);
  });

  test.each([
    [(_, res) => res.writeHead(404).end(), {}, 'it answered 404'],
    [(_, res) => res.write('['), { FetchMs: 100 }, 'it took more than 100 ms'],
    [(_, res) => res.write(' '.repeat(2000)), { FileBytes: 1000 }, 'is larger than 1000 bytes'],
  ])('that fails says why (%#)', async (handler, Limits, message) => {
    await expect(serve({ source: await upstream(handler), settings: { Limits } })).rejects.toThrow(message);
  });
});

describe('a seed', () => {
  test.each([undefined, '', '{}'])('fills a store that is %j, and is never written', async (content) => {
    const seeds = folderWith({ 'seed.json': { a: [{ id: 1 }], b: {} } });
    const seed = seeds.path('seed.json');
    const first = await serveFile(content, { seed });
    await first.call('POST /api/a', {});
    await first.server.close();
    expect([first.folder.json(), seeds.list(), seeds.json('seed.json').a]).toEqual([
      { a: [{ id: 1 }, { id: 2 }], b: {} },
      ['seed.json'],
      [{ id: 1 }],
    ]);

    const second = await serve({ source: first.folder.path(), seed });
    expect(await second.ids('/api/a')).toEqual([1, 2]);
    await second.server.reset();
    expect(await second.ids('/api/a')).toEqual([1]);
  });

  test('must exist', async () => {
    await expect(serveFile({}, { seed: 'no-such-seed.json' })).rejects.toThrow(
      'The seed no-such-seed.json does not exist.',
    );
  });
});

test('inMemory leaves the file untouched, takes no lock, and keeps its writes across an edit', async () => {
  const { call, ids, folder } = await serveFile({ a: [{ id: 1 }] }, { inMemory: true });
  await call('POST /api/a', {});
  expect([folder.list(), folder.json()]).toEqual([['db.json'], { a: [{ id: 1 }] }]);
  folder.write('db.json', { a: [{ id: 0 }, { id: 1 }] });
  expect(await ids('/api/a')).toEqual([0, 1, 2]);
});

test('an array file is one again once its collection is back', async () => {
  const folder = folderWith({ 'users.json': [{ id: 1 }] });
  const { call, server } = await serve({ source: folder.root });
  await call('POST /api', { other: [] });
  await server.reset();
  expect(folder.json('users.json')).toEqual([{ id: 1 }]);
});

test('a seed that emptied collections keep out is reported', async () => {
  const folder = folderWith({ 'db.json': { a: [] }, 'seed.json': { a: [1] } });
  const { json, warnings } = await serve({ source: folder.path(), seed: folder.path('seed.json') });
  expect([await json('/api/a'), warnings]).toEqual([[], [expect.stringContaining('The seed is not used')]]);
});

test.each([
  ['module.exports = () => new Promise(() => {})', 'a promise that nothing can settle'],
  ['module.exports = () => {}', 'its function returns nothing'],
])('the module %s stops the start', async (code, message) => {
  expect(await runCommand(folderWith({ 'db.cjs': code }), ['db.cjs', '-p', '0'])).toEqual({
    status: 1,
    output: expect.stringContaining(message),
  });
});
