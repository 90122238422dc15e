import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseJson } from '../../src/core/json/parse.js';
import { stringify } from '../../src/core/json/stringify.js';
import { ROOT, startCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { scratchSchema } from '../support/postgres.js';
import { serve } from '../support/serve.js';
import { INLINE_NOTES, INLINE_STATE, inlineSnapshotsOf, namesOf } from '../support/snapshots.js';

const DATA = { notes: [{ id: 1, text: 'nul \0' }] };
const INLINE = (parseJson(INLINE_STATE, { subject: 'state', maxDepth: 10 }) as any).snapshots;

/** The tables of version 0.1, with these snapshots in the server state. */
async function schemaWithInline(records) {
  const scratch = scratchSchema();
  const { sql, schema } = scratch;
  await sql.unsafe(
    readFileSync(`${ROOT}test/fixtures/format-1/postgres.sql`, 'utf8').replaceAll('fake_server_1', schema),
  );
  await sql`truncate state_items`;
  await sql`insert into state_resources values (2, '"snapshots"', null)`;
  for (const [index, record] of records.entries())
    await sql`insert into state_items values (2, ${index + 1}, ${stringify(record)}::text::json)`;
  return scratch;
}

test('replicas share backups, and every write around a replacement is in the data or in one of them', async () => {
  const { optionsWith, sql } = scratchSchema();
  const options = optionsWith({ data: DATA, settings: { Limits: { Backups: 100 } } });
  const replicas = await Promise.all([serve(options), serve(options)]);
  const marks = Array.from({ length: 60 }, (_, mark) => mark);
  await Promise.all(
    marks.flatMap((mark) => [
      replicas[mark % 2].call('POST /api/notes', { mark }),
      ...(mark % 7 === 0 ? [replicas[(mark + 1) % 2].call('POST /admin/reset')] : []),
    ]),
  );
  const [one, two] = replicas;
  await one.call('POST /api/notes', {});
  const before = await one.json('/api/notes');
  await one.call('POST /api', {});
  const notes = (await sql`select data from archive_v1`).flatMap(({ data }) => JSON.parse(data).notes);
  expect(notes.flatMap(({ mark }) => mark ?? []).toSorted((a, b) => a - b)).toEqual(marks);
  await two.call(`POST /admin/backups/${(await namesOf(two, '/admin/backups'))[0]}/restore`);
  expect(await one.json('/api/notes')).toEqual(before);
});

test('a snapshot that one replica replaces or deletes does so for the other', async () => {
  const options = scratchSchema().optionsWith({ data: DATA });
  const [one, two] = [await serve(options), await serve(options)];
  for (const ids of [
    [1, 2],
    [1, 2, 3],
  ]) {
    await one.call('POST /api/notes', {});
    await one.call('PUT /admin/snapshots/a');
    await one.call('DELETE /api/notes/1');
    await two.call('POST /admin/snapshots/a/restore');
    expect(await one.ids('/api/notes')).toEqual(ids);
  }
  await one.call('DELETE /admin/snapshots/a');
  expect(await two.outcome('POST /admin/snapshots/a/restore')).toBe('404 snapshot_not_found');
});

test('if the table refuses the backup, nothing is replaced and other writes go on', async () => {
  const { optionsWith, sql } = scratchSchema();
  const { outcome, ids } = await serve(optionsWith({ data: DATA }));
  await sql`drop table archive_v1`;
  expect([await outcome('POST /api', {}), await outcome('POST /api/notes', {}), await ids('/api/notes')]).toEqual([
    '503 save_failed',
    '201',
    [1, 2],
  ]);
});

test('snapshots of version 0.1 are seen by a read-only replica, and moved once by replicas that start together', async () => {
  const { optionsWith, sql } = await schemaWithInline(INLINE);
  const reader = await serve(optionsWith({ settings: { Api: { ReadOnly: true } } }));
  const counts = async () =>
    (
      await sql`select (select count(*) from state_items)::int as inline, (select count(*) from archive_v1)::int as moved`
    )[0];
  expect(await namesOf(reader)).toEqual(['first', 'with/ada']);
  const [one, two] = await Promise.all([serve(optionsWith()), serve(optionsWith())]);
  expect([await counts(), await namesOf(reader), one.warnings, two.warnings]).toEqual([
    { inline: 0, moved: 2 },
    ['first', 'with/ada'],
    [],
    [],
  ]);
  await one.call('POST /admin/snapshots/first/restore');
  expect((await two.get('/api/notes')).text).toBe(INLINE_NOTES);
});

test('a move that fails halfway loses no snapshot, and the next start finishes it', async () => {
  const { optionsWith, sql } = await schemaWithInline(INLINE);
  await sql`create table archive_v1 (kind text primary key, id text, info json, data text, credentials text)`;
  const first = await serve(optionsWith());
  expect([await namesOf(first), first.warnings.length]).toEqual([['first', 'with/ada'], 1]);
  await sql`alter table archive_v1 drop constraint archive_v1_pkey`;
  expect([await namesOf(await serve(optionsWith())), (await sql`select from state_items`).length]).toEqual([
    ['first', 'with/ada'],
    0,
  ]);
});

test('with a heap of 256 MiB, 40 large snapshots of version 0.1 open, and more are taken and restored', async () => {
  const { flags } = await schemaWithInline(inlineSnapshotsOf(40));
  const start = () => startCommand(folderWith(), flags, { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
  const first = await start();
  await first.call('POST /admin/snapshots/step-39/restore');
  for (let step = 0; step < 10; step++) expect(await first.outcome(`PUT /admin/snapshots/new-${step}`)).toBe('201');
  await first.call('POST /admin/snapshots/step-0/restore');
  await first.stop();
  const second = await start();
  await second.call('POST /admin/snapshots/new-9/restore');
  expect([(await namesOf(second)).length, await second.json('/api/step')]).toEqual([50, { step: 39 }]);
}, 240_000);
