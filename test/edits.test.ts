import { renameSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { JOURNAL, PADDING } from './support/folder.js';
import { serveFile } from './support/serve.js';

const notes = (...ids) => ({ notes: ids.map((id) => ({ id })) });

test('the first request after an edit sees it, however quick and small the edit', async () => {
  const { ids, call, folder } = await serveFile(notes(1));
  for (let round = 0; round < 60; round++) {
    const id = 2 + (round % 7);
    if (round % 5 === 0) await call('PATCH /api/notes/1', { round });
    folder.write(round % 3 === 0 ? 'next.json' : 'db.json', notes(1, id));
    if (round % 3 === 0) renameSync(folder.path('next.json'), folder.path());
    expect(await ids('/api/notes')).toEqual([1, id]);
  }
});

test('with eager reload off, an edit is seen at the next write or reload', async () => {
  const { ids, call, folder } = await serveFile(notes(1), { settings: { DataStore: { EagerDataReload: false } } });
  folder.write('db.json', notes(5));
  expect(await ids('/api/notes')).toEqual([1]);
  await call('POST /api/notes', {});
  expect(folder.json()).toEqual(notes(5, 6));
  folder.write('db.json', notes(9));
  expect((await call('POST /admin/reload')).status).toBe(200);
  expect(await ids('/api/notes')).toEqual([9]);
});

test('an edit is noticed without a request', async () => {
  const { folder, warnings } = await serveFile(notes(1));
  folder.write('db.json', '{\n  "notes": [}');
  await expect
    .poll(() => warnings, { timeout: 5000 })
    .toEqual([expect.stringMatching(/db\.json:2:13: expected a value.* The last good data is still being served\.$/)]);
});

describe.each([
  ['broken', (folder) => folder.write('db.json', '{"notes": ['), 'db.json:1:12', '503 source_unreadable'],
  ['emptied', (folder) => folder.write('db.json', ''), 'is empty', '200'],
  ['gone', (folder) => rmSync(folder.path()), 'is gone', '200'],
])('while the file is %s', (_, damage, cause, reloadOutcome) => {
  test('reads go on, writes and health are 503, and mending it ends that', async () => {
    const { ids, call, outcome, folder } = await serveFile(notes(1));
    damage(folder);
    expect(await ids('/api/notes')).toEqual([1]);
    expect(await call('POST /api/notes', {})).toMatchObject({
      status: 503,
      json: { detail: expect.stringContaining(cause) },
    });
    expect(await call('GET /health')).toMatchObject({ status: 503, json: { status: 'Unhealthy' } });
    folder.write('db.json', notes(1));
    expect([await outcome('GET /health'), await outcome('POST /api/notes', {})]).toEqual(['200', '201']);
  });

  test(`a reload answers ${reloadOutcome}`, async () => {
    const { json, outcome, folder } = await serveFile(notes(1));
    damage(folder);
    expect(await outcome('POST /admin/reload')).toBe(reloadOutcome);
    expect([await json('/api'), await outcome('GET /health')]).toEqual(
      reloadOutcome === '200' ? [[], '200'] : [['notes'], '503'],
    );
  });
});

describe('journalled writes that the file does not hold yet', () => {
  test.each([true, false])(
    'are applied on top of an edit, which wins on the same item (eager: %s)',
    async (EagerDataReload) => {
      const { call, json, folder, warnings } = await serveFile(
        { ...notes(1, 2, 3), ...PADDING },
        { settings: { DataStore: { EagerDataReload } } },
      );
      await Promise.all([
        call('PATCH /api/notes/1', { by: 'server' }),
        call('PATCH /api/notes/2', { by: 'server' }),
        call('POST /api/notes', {}),
      ]);
      await call('DELETE /api/notes/3');
      folder.write('db.json', { notes: [{ id: 9 }, { id: 1 }, { id: 2, by: 'hand' }, { id: 3 }], ...PADDING });

      const expected = [{ id: 9 }, { id: 1, by: 'server' }, { id: 2, by: 'hand' }, { id: 4 }];
      await expect.poll(() => folder.json().notes, { timeout: 10_000 }).toEqual(expected);
      await call('POST /api/other', {});
      expect(await json('/api/notes')).toEqual(expected);
      expect(warnings).toEqual([
        expect.stringMatching(/an edit by hand changed notes\/2 too.*set aside as .*journal\.set-aside-/),
      ]);
    },
  );

  test('outlast the deletion of the hidden folder', async () => {
    const { call, folder, server } = await serveFile({ ...notes(1), ...PADDING });
    await call('POST /api/notes', {});
    rmSync(folder.path('.fake-server'), { recursive: true });
    await call('POST /api/notes', {});
    expect([folder.json().notes, folder.has(JOURNAL)]).toEqual([notes(1, 2, 3).notes, false]);
    await server.close();
    expect(folder.list()).toEqual(['db.json']);
  });
});
