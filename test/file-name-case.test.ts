import { renameSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ROOT, startCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';

const IGNORING_CASE = { env: { NODE_OPTIONS: `--require ${JSON.stringify(`${ROOT}test/support/ignore-case.cjs`)}` } };
const rename = (folder, from, to) => renameSync(folder.path(from), folder.path(to));

describe('where the file system ignores case', () => {
  test.each([
    ['small', {}],
    ['journalled', PADDING],
  ])('a %s file in a folder is followed to its new name, with its writes', async (_, padding) => {
    const folder = folderWith({ 'data/Users.json': [{ id: 0, ...padding }] });
    const { outcome, json, ids, stop } = await startCommand(folder, ['data'], IGNORING_CASE);
    await outcome('POST /api/Users', {});
    rename(folder, 'data/Users.json', 'data/users.json');
    expect([await outcome('POST /api/users', {}), await json('/api')]).toEqual(['201', ['users']]);
    expect([await ids('/api/users'), await stop(), folder.list('data')]).toEqual([[0, 1, 2], 0, ['users.json']]);
    expect(folder.json('data/users.json')).toHaveLength(3);
  });

  test('a journal is replayed on an array file that was renamed after a kill', async () => {
    const folder = folderWith({ 'data/Users.json': [{ id: 0, ...PADDING }] });
    const first = await startCommand(folder, ['data'], IGNORING_CASE);
    await first.call('POST /api/Users', {});
    await first.stop('SIGKILL');
    rename(folder, 'data/Users.json', 'data/users.json');
    expect(await (await startCommand(folder, ['data'], IGNORING_CASE)).ids('/api/users')).toEqual([0, 1]);
  });

  test('writes in memory outlast the rename, and a reload takes the new name', async () => {
    const folder = folderWith({ 'data/Users.json': [] });
    const { call, json, ids, outcome } = await startCommand(folder, ['data', '--in-memory'], IGNORING_CASE);
    await call('POST /api/Users', {});
    rename(folder, 'data/Users.json', 'data/users.json');
    expect([await ids('/api/Users'), await outcome('GET /health')]).toEqual([[0], '200']);
    await call('POST /admin/reload');
    expect(await json('/api')).toEqual(['users']);
  });

  test.each([
    [['db.json', 'DB.json']],
    [['db.json', 'DB.json', '--in-memory']],
    [['new.json', 'NEW.json']],
    [['data', 'Data']],
  ])('%j is one source', async (args) => {
    const folder = folderWith({ 'db.json': { notes: [] }, 'data/notes.json': [] });
    const { outcome, json } = await startCommand(folder, args, IGNORING_CASE);
    expect([await outcome('POST /api/notes', {}), await json('/api')]).toEqual(['201', ['notes']]);
  });
});

test('where the file system heeds case, two such names are two files', async ({ skip }) => {
  const folder = folderWith({ 'data/Users.json': [{ id: 1 }] });
  skip(folder.has('data/users.json'), 'this file system ignores case');
  const whole = await startCommand(folder, ['data']);
  folder.write('data/users.json', [{ id: 7 }]);
  await whole.call('POST /api/users', {});
  await whole.stop();
  const { ids } = await startCommand(folder, ['data/Users.json', 'data/users.json']);
  expect([await ids('/api/Users'), await ids('/api/users')]).toEqual([[1], [7, 8]]);
});
