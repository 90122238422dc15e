import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startCommand } from './support/command.js';
import { folderWith, JOURNAL } from './support/folder.js';
import { serveData, serveFile } from './support/serve.js';

/** Large enough that a reset saves only its difference, and that a file of it has a journal. */
const NOTES = Array.from({ length: 3000 }, (_, index) => ({
  id: index + 1,
  group: index % 7,
  text: `note ${index + 1}. ${'x'.repeat(400)}`,
}));
const QUERIES = ['group=3', 'q=note%201500.', 'sort=-group', 'offset=1490', 'offset=2990'];

/** Each end of the collection, and neighbours in its middle. */
const noteId = fc.constantFrom(1, 2, 3, 1499, 1500, 1501, 1502, 2999, 3000);
const write = fc.oneof(
  noteId.map((id) => [`DELETE /api/notes/${id}`]),
  noteId.map((id) => [`PUT /api/notes/${id}`, { group: 3, text: 'changed' }]),
  fc.constant(['POST /api/notes', { group: 3, text: 'added' }]),
);
const ROUNDS = fc.sample(fc.array(write, { minLength: 1, maxLength: 8 }), { numRuns: 25, seed: 1 });

test('a reset of large data restores every item in its place, and the indexes agree', async () => {
  const { call, json, ids } = await serveData({ notes: NOTES });
  const runQueries = () => Promise.all(QUERIES.map((query) => json(`/api/notes?${query}&limit=20`)));
  const expected = await runQueries();
  for (const writes of ROUNDS) {
    for (const [request, body] of writes) await call(request, body);
    await call('POST /admin/reset');
    expect(await runQueries()).toEqual(expected);
    expect(await ids('/api/notes?limit=3000&fields=id')).toEqual(NOTES.map(({ id }) => id));
  }
  expect(await json('/admin/export')).toEqual({ notes: NOTES });
});

test('each backup of large data holds what the reset replaced', async () => {
  const { call, json } = await serveFile({ notes: NOTES });
  for (const writes of ROUNDS.slice(0, 10)) {
    for (const [request, body] of writes) await call(request, body);
    const replaced = await json('/admin/export');
    await call('POST /admin/reset');
    const [{ location, bytes }] = await json('/admin/backups');
    const backup = readFileSync(location);
    expect([JSON.parse(backup.toString()), backup.length]).toEqual([replaced, bytes]);
  }
});

test('a reset adds only the deleted and changed items to the journal, and survives a kill', async () => {
  const folder = folderWith({ 'db.json': { notes: NOTES } });
  const server = await startCommand(folder, ['db.json', '--Limits:Backups=0']);
  for (const id of [1499, 1500]) await server.call(`DELETE /api/notes/${id}`);
  await server.call('PUT /api/notes/1501', {});
  await server.call('POST /admin/reset');
  await server.stop('SIGKILL');
  expect(folder.read(JOURNAL).length).toBeLessThan(3000);
  expect(await (await startCommand(folder)).json('/admin/export')).toEqual({ notes: NOTES });
});

test('a reset restores large data whose ids repeat, or are missing', async () => {
  const notes = NOTES.map(({ id, group }) => (id % 2 ? { id: id % 9, group } : { group }));
  const { call, json } = await serveData({ notes });
  for (const id of [1, 3, 5]) {
    await call(`DELETE /api/notes/${id}`);
    await call(`PUT /api/notes/${id + 2}`, {});
    await call('POST /admin/reset');
    expect(await json('/admin/export')).toEqual({ notes });
  }
});
