import { once } from 'node:events';
import { copyFileSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import express from 'express';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bearer, logIn, USERS } from './support/auth.js';
import { startBackend } from './support/backend.js';
import { clientOf, inSandbox } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { jsonServer, library, serve, serveData, serveFile } from './support/serve.js';
import { namesOf } from './support/snapshots.js';

const DATA = { notes: [{ id: 1 }], config: { on: true } };
const TYPED = { notes: [{ id: 1, text: 'typed' }] };
const BACKUPS = '.fake-server/db.json/backups';
const BACKSTAGE = { 'x-backstage': '1' };

const read = ({ location }) => JSON.parse(readFileSync(location, 'utf8'));
const contentsOf = async ({ json }) => (await json('/admin/backups')).map(read);
const restoreNewest = async (server, headers?) => {
  const [name] = await namesOf(server, '/admin/backups', headers);
  return server.outcome(`POST /admin/backups/${name}/restore`, undefined, headers);
};

async function runSuite({ call }, tests = 12) {
  for (let count = 0; count < tests; count++) {
    await call('POST /admin/reset');
    await call('POST /api/notes', { random: Math.random() });
  }
}

async function host(app) {
  const listener = app.listen(0, '127.0.0.1');
  onTestFinished(() => void listener.close());
  await once(listener, 'listening');
  return clientOf(`http://127.0.0.1:${listener.address().port}`);
}

function seeded(data: object = TYPED) {
  const folder = folderWith({ 'db.json': data, 'seed.json': DATA });
  return { folder, start: (settings?) => serve({ source: folder.path(), seed: folder.path('seed.json'), settings }) };
}

test.each([
  ['POST /admin/reset', undefined, 'reset'],
  ['POST /admin/reset?resource=notes', undefined, 'reset'],
  ['POST /admin/snapshots/start/restore', undefined, 'snapshot'],
  ['POST /api', { other: [] }, 'request'],
  ['PUT /docs', { other: [] }, 'request'],
  [
    'PATCH /docs',
    {
      transforms: [
        { '!': 'op:remove', path: ['notes'] },
        { '!': 'op:set', path: ['config'], value: {} },
      ],
    },
    'request',
  ],
])('%s keeps what it replaces, says where, and can be undone', async (line, body, replacedBy) => {
  const server = await serveFile(DATA, { settings: { Documents: [{ Route: 'docs' }] } });
  const { call, json, outcome, folder, warnings } = server;
  await call('PUT /admin/snapshots/start');
  await call('POST /api/notes', {});
  await call('PUT /docs/config', { on: false });
  const before = folder.json();
  expect(await outcome(line, body, { 'content-type': 'application/json' })).toBe('200');
  const [backup, ...others] = await json('/admin/backups');
  expect([backup.replacedBy, read(backup), others]).toEqual([replacedBy, before, []]);
  expect(warnings).toEqual([expect.stringContaining(folder.path(`${BACKUPS}/${backup.name}.json`))]);
  const after = folder.json();
  expect([await restoreNewest(server), folder.json()]).toEqual(['200', before]);
  expect([await restoreNewest(server), folder.json()]).toEqual(['200', after]);
});

test('a backup keeps every digit and the order of keys, and works as the data file', async () => {
  const text = '{"b":[{"id":4634045604195569665,"2":1,"1":"\\ud800"}],"7":{},"__proto__":[],"n":null,"o":{"a":[1]}}';
  const { call, get, json, folder } = await serveFile(text);
  const before = (await get('/admin/export')).text;
  await call('POST /api', {});
  copyFileSync((await json('/admin/backups'))[0].location, folder.path());
  expect((await get('/admin/export')).text).toBe(before);
});

test.each([[['data']], [['data/blog.json', 'data/users.json']]])(
  'a restore after a restart puts each resource back in its file (%j)',
  async (names) => {
    const files = { 'data/users.json': { users: [{ id: 1 }] }, 'data/blog.json': { posts: [], tags: [] } };
    const folder = folderWith(files);
    const source = names.map((name) => folder.path(name));
    const first = await serve({ source });
    await first.call('POST /api', { other: [] });
    await first.server.close();
    expect(await restoreNewest(await serve({ source }))).toBe('200');
    for (const [name, content] of Object.entries(files)) expect(folder.json(name)).toEqual(content);
  },
);

test('every write that is answered around a replacement is in the data or in a backup', async () => {
  const server = await serveFile(DATA, { settings: { Limits: { Backups: 100 } } });
  const marks = Array.from({ length: 120 }, (_, mark) => mark);
  await Promise.all(
    marks.flatMap((mark) => [
      server.call('POST /api/notes', { mark }),
      ...(mark % 10 === 5 ? [server.call('POST /api', DATA)] : []),
    ]),
  );
  const notes = [server.folder.json(), ...(await contentsOf(server))].flatMap((version) => version.notes);
  expect(notes.flatMap(({ mark }) => mark ?? []).toSorted((a, b) => a - b)).toEqual(marks);
});

test('nothing is replaced if no backup can be saved, and a refused replacement leaves none', async () => {
  const { call, json, outcome, folder } = await serveFile(DATA, { settings: { Limits: { FileBytes: 1000 } } });
  folder.write(BACKUPS, 'a file in place of the folder');
  expect((await call('POST /api', {})).json).toMatchObject({
    code: 'save_failed',
    detail: expect.stringContaining('no backup could be made'),
  });
  expect([folder.json(), await json('/admin/export')]).toEqual([DATA, DATA]);
  rmSync(folder.path(BACKUPS));
  expect([
    await outcome('POST /api', { text: 'x'.repeat(2000) }),
    await outcome('POST /api', {}, { 'if-match': '"stale"' }),
    folder.has(BACKUPS),
  ]).toEqual([expect.stringContaining('file_too_large'), '412 precondition_failed', false]);
});

describe('which backups are kept', () => {
  test('none for a reset of unchanged data, and one of equal versions', async () => {
    const server = await serveFile(DATA);
    await server.call('POST /admin/reset');
    expect(server.folder.has(BACKUPS)).toBe(false);
    for (let round = 0; round < 3; round++) {
      await server.call('POST /api/notes', {});
      await server.call('POST /admin/reset');
    }
    expect(await server.json('/admin/backups')).toMatchObject([{ origin: 'edited' }]);
  });

  test('what was typed outlasts many runs of a test suite, each with one warning', async () => {
    const { start, folder } = seeded();
    for (let run = 0; run < 7; run++) {
      const server = await start();
      await runSuite(server, 6);
      expect([await contentsOf(server), server.warnings.length]).toEqual([expect.arrayContaining([TYPED]), 1]);
      await server.server.close();
    }
    expect(folder.list(BACKUPS)).toHaveLength(2 * 5);
  });

  test('an edit by hand counts as edited, while the server runs and while it is down', async () => {
    const { start, folder } = seeded(DATA);
    const first = await start();
    await runSuite(first, 3);
    folder.write('db.json', TYPED);
    await runSuite(first);
    await first.server.close();
    const later = { notes: [{ id: 1, text: 'later' }] };
    folder.write('db.json', later);
    // A run that replaces nothing must not make the edit look like the server's own write.
    const between = await start();
    await between.call('PATCH /api/notes/1', later.notes[0]);
    await between.server.close();
    const second = await start();
    await runSuite(second);
    const edited = (await second.json('/admin/backups')).filter(({ origin }) => origin === 'edited');
    expect(edited.map(read).slice(0, 2)).toEqual([later, TYPED]);
  });

  test('an edit outlasts suites that reset after each test, and run minutes apart', async () => {
    const { start, folder } = seeded(DATA);
    const server = await start();
    await runSuite(server, 2);
    folder.write('db.json', TYPED);
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    for (let run = 0; run < 7; run++) {
      await runSuite(server, 2);
      await server.call('POST /admin/reset');
      vi.setSystemTime(Date.now() + 120_000);
      await server.call('POST /api/notes', { run });
    }
    expect(await contentsOf(server)).toContainEqual(TYPED);
  });

  test('what a killed server wrote does not count as edited', async () => {
    const { folder, start } = seeded();
    const killed = await startCommand(folder, ['db.json', '--seed', 'seed.json']);
    await runSuite(killed, 2);
    await killed.stop('SIGKILL');
    const server = await start();
    await server.call('POST /admin/reset');
    expect((await server.json('/admin/backups'))[0].origin).toBe('unknown');
  });

  test('a write long after the last reset counts as manual', async () => {
    const server = await seeded().start();
    await runSuite(server, 3);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 120_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    await server.call('PUT /api/notes/1', { text: 'from the dashboard' });
    await runSuite(server);
    expect(JSON.stringify(await contentsOf(server))).toContain('from the dashboard');
  });

  test.each([
    [{ Backups: 2 }, 2],
    [{ BackupBytes: 1 }, 1],
    [{ BackupBytes: 400 }, 3],
    [{ Backups: 0 }, 0],
  ])('the limits %j leave %i', async (Limits, count) => {
    const server = await seeded().start({ Limits });
    for (let id = 0; id < 8; id++) await server.call('POST /api', { notes: [{ id, text: 'x'.repeat(100) }] });
    const contents = await contentsOf(server);
    expect([contents.length, contents[0]?.notes[0].id]).toEqual([count, count ? 6 : undefined]);
  });

  test('files that a crash left are ignored and later removed, and other files stay', async () => {
    const { call, folder, json } = await serveFile(DATA);
    const id = '2020-01-01T00-00-00-000Z-00000000';
    for (const name of [`${id}.json`, `${id}.info.v1.json`, `${id}.mine.json`]) {
      folder.write(`${BACKUPS}/${name}`, '{"cut');
      utimesSync(folder.path(`${BACKUPS}/${name}`), 1, 1);
    }
    expect(await json('/admin/backups')).toEqual([]);
    await call('POST /api', {});
    expect(folder.list(BACKUPS).filter((name) => name.startsWith(id))).toEqual([`${id}.mine.json`]);
  });
});

test('an unknown name is 404, and a damaged backup names its file and replaces nothing', async () => {
  const server = await serveFile(DATA);
  await server.call('POST /api', TYPED);
  const [{ name }] = await server.json('/admin/backups');
  for (const other of ['none', `${name}.json`, encodeURIComponent('../../../db')])
    expect(await server.outcome(`POST /admin/backups/${other}/restore`)).toBe('404 backup_not_found');
  server.folder.write(`${BACKUPS}/${name}.json`, '{"notes": [');
  expect([(await server.call(`POST /admin/backups/${name}/restore`)).json, server.folder.json()]).toMatchObject([
    { code: 'source_unreadable', detail: expect.stringContaining(`${name}.json:1:`) },
    TYPED,
  ]);
});

test.each(['a folder', 'several sources'])('%s gets each resource back in its own file', async (kind) => {
  const folder = folderWith({ 'notes.json': [{ id: 1 }], 'more.json': { config: { on: true } } });
  const server = await serve({
    source: kind === 'a folder' ? folder.root : ['notes.json', 'more.json'].map(folder.path),
  });
  await server.call('POST /api', { notes: [], config: {} });
  expect([await contentsOf(server), await restoreNewest(server)]).toEqual([[DATA], '200']);
  expect([folder.json('notes.json'), folder.json('more.json')]).toEqual([DATA.notes, { config: DATA.config }]);
});

test.each([undefined, 'hashes.json'])(
  'passwords come back and stay private, with the credentials file %s',
  async (file) => {
    const folder = folderWith({ 'db.json': { users: [{ id: 1, email: 'ada@example.com', password: 'the first' }] } });
    const Accounts = { Enabled: true, BcryptCost: 4, ...(file && { CredentialsFile: folder.path(file) }) };
    const server = await serve({ source: folder.path(), settings: { Accounts, Authentication: { Users: USERS } } });
    const operator = bearer((await logIn(server)).access_token);
    const logInWith = (password) => server.call('POST /login', { email: 'ada@example.com', password });
    await server.server.reset();
    expect(folder.has(BACKUPS)).toBe(false);
    await server.call('PATCH /api/users/1', { password: 'the second' }, operator);
    await server.server.reset();
    const account = bearer((await logInWith('the first')).json.accessToken);
    const [name] = await namesOf(server, '/admin/backups', operator);
    expect([
      await server.outcome(`POST /admin/backups/${name}/restore`),
      await server.outcome(`POST /admin/backups/${name}/restore`, undefined, account),
      await restoreNewest(server, operator),
      (await logInWith('the second')).status,
    ]).toEqual(['401 unauthenticated', '403 forbidden', '200', 200]);
    const paths = [BACKUPS, ...folder.list(BACKUPS).map((each) => `${BACKUPS}/${each}`)];
    if (process.platform !== 'win32')
      expect(paths.filter((path) => statSync(folder.path(path)).mode & 0o077)).toEqual([]);
  },
);

test('sandboxes and servers that do not save make none, and see those of the file', async () => {
  const owner = await serveFile(DATA);
  await owner.call('POST /api', TYPED);
  const source = owner.folder.path();
  for (const client of [inSandbox(owner, 'a'), await serve({ source, inMemory: true })]) {
    await client.call('POST /api', { other: [] });
    expect([await restoreNewest(client), await client.json('/admin/export')]).toEqual(['200', DATA]);
  }
  expect(await restoreNewest(await serve({ source, settings: { Api: { ReadOnly: true } } }))).toBe('403 read_only');
  expect([await contentsOf(owner), owner.folder.json()]).toEqual([[DATA], TYPED]);
  const inMemory = await serveData(DATA);
  await inMemory.call('POST /api', {});
  expect(await inMemory.json('/admin/backups')).toEqual([]);
});

test.each(['json-server', 'json-server-1'])('the routes work in the dialect %s', async (Dialect) => {
  const server = await seeded().start({ Api: { Dialect } });
  await server.call('POST /admin/reset');
  expect([await restoreNewest(server), await server.json('/admin/export')]).toEqual(['200', TYPED]);
});

describe("the routes take no path that is the user's", () => {
  test('a resource, a mock, a static file and the proxy come first', async () => {
    const backend = await startBackend((_, res) => res.end('mine'));
    for (const options of [
      { data: { admin: [{ id: 'backups', text: 'mine' }] }, settings: { Api: { Route: '' } } },
      { mocks: { '/admin/backups': 'mine' } },
      { mocks: { '/admin/:page': 'mine' } },
      { serve: folderWith({ 'admin/backups': 'mine' }).root },
      { proxy: backend.origin },
    ]) {
      const { get } = await serve({ data: DATA, ...options });
      expect((await get('/admin/backups')).text).toContain('mine');
      if (!options.data) expect((await get('/admin/backups', BACKSTAGE)).json).toEqual([]);
    }
    const others = await serve({ data: DATA, mocks: { '/a': 1 }, serve: folderWith({ 'index.html': 'app' }).root });
    expect(await others.json('/admin/backups')).toEqual([]);
  });

  test('so does an app around the handler', async () => {
    const handler = library.createHandler({ data: DATA });
    onTestFinished(() => handler.close());
    const { get } = await host(
      express()
        .use(handler)
        .use((_, res) => void res.json('mine')),
    );
    expect([(await get('/admin/backups')).json, (await get('/admin/backups', BACKSTAGE)).json]).toEqual(['mine', []]);
  });
});

test("the file of json-server's router gets backups, though it is not locked", async () => {
  const folder = folderWith({ 'db.json': DATA });
  const client = await host(express().use(jsonServer.router(folder.path())));
  await client.call('POST /notes', {});
  await client.call('POST /admin/reset');
  expect([await restoreNewest(client), folder.json().notes.length]).toEqual(['200', 2]);
});
