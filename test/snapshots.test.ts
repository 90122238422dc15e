import { expect, test } from 'vitest';
import { bearer, logIn, USERS } from './support/auth.js';
import { folderWith } from './support/folder.js';
import { serve, serveFile } from './support/serve.js';
import { INLINE_NOTES, INLINE_STATE, namesOf, STATE_FILE } from './support/snapshots.js';

const DATA = { notes: [{ id: 1 }] };
const SNAPSHOTS = '.fake-server/db.json/snapshots';

test('a replaced snapshot keeps its place, no name reaches the disk, and the last one takes the folder along', async () => {
  const { call, folder, server, ...client } = await serveFile(DATA);
  const names = ['../b', 'a', 'A'];
  for (const name of [...names, '../b']) await call(`PUT /admin/snapshots/${encodeURIComponent(name)}`);
  expect(await namesOf(client)).toEqual(names);
  expect(folder.list(SNAPSHOTS)).toEqual(Array(6).fill(expect.stringMatching(/^[\dTZ-]+[\da-f]{8}\./)));
  for (const name of names) await call(`DELETE /admin/snapshots/${encodeURIComponent(name)}`);
  await server.close();
  expect(folder.list()).toEqual(['db.json']);
});

test('a restore finds a snapshot that is being replaced, and the limit holds for requests that come together', async () => {
  const { outcome } = await serveFile(DATA, { settings: { Limits: { Snapshots: 2 } } });
  await outcome('PUT /admin/snapshots/a');
  const lines = Array.from({ length: 20 }, () => ['PUT /admin/snapshots/a', 'POST /admin/snapshots/a/restore']);
  expect(new Set(await Promise.all(lines.flat().map((line) => outcome(line))))).toEqual(new Set(['200']));
  const outcomes = await Promise.all(['b', 'c', 'd'].map((name) => outcome(`PUT /admin/snapshots/${name}`)));
  expect(outcomes.toSorted()).toEqual(['201', '429 too_many_snapshots', '429 too_many_snapshots']);
});

test('a server without the lock sees the snapshots on disk, and changes none', async () => {
  const owner = await serveFile(DATA);
  const other = await serve({ source: owner.folder.path(), inMemory: true });
  for (const name of ['a', 'b']) await owner.call(`PUT /admin/snapshots/${name}`);
  await other.call('POST /api/notes', {});
  for (const line of ['PUT /admin/snapshots/own', 'DELETE /admin/snapshots/a', 'POST /admin/snapshots/b/restore'])
    await other.call(line);
  expect([await namesOf(other), await other.ids('/api/notes'), await namesOf(owner)]).toEqual([
    ['b', 'own'],
    [1],
    ['a', 'b'],
  ]);
});

test.each([
  ['are moved out of the state', {}, {}, false],
  ['are seen without the lock', {}, { inMemory: true }, true],
  ['stay usable if they cannot be moved', { [SNAPSHOTS]: 'a file in place of the folder' }, {}, true],
])('snapshots of version 0.1 %s', async (_, files, options, staysInState) => {
  const folder = folderWith({ 'db.json': DATA, [STATE_FILE]: INLINE_STATE, ...files });
  const Accounts = { Enabled: true, CredentialsFile: folder.path('hashes.json') };
  const start = () =>
    serve({ source: folder.path(), settings: { Accounts, Authentication: { Users: USERS } }, ...options });
  await (await start()).server.close();
  const server = await start();
  const operator = bearer((await logIn(server)).access_token);
  expect((await server.get('/admin/snapshots', operator)).json).toEqual(
    JSON.parse(INLINE_STATE).snapshots.map(({ id, createdAt }) => ({
      name: id,
      createdAt: new Date(createdAt).toISOString(),
      shared: true,
    })),
  );
  await server.call('POST /admin/snapshots/with%2Fada/restore', undefined, operator);
  expect([
    (await server.get('/api/notes')).text,
    await server.outcome('POST /login', { email: 'ada@example.com', password: 'only-a-fixture' }),
    await server.outcome('DELETE /admin/snapshots/first', undefined, operator),
    await namesOf(server, '/admin/snapshots', operator),
  ]).toEqual([INLINE_NOTES, '200', '204', ['with/ada']]);
  const state = folder.json(STATE_FILE);
  expect([state.secrets[0].value, 'snapshots' in state]).toEqual(['only-a-fixture', staysInState]);
});
