import postgres from 'postgres';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../scripts/scratch-postgres.js';
import { scratchPooler, scratchSchema } from '../support/postgres.js';
import { relayTo } from '../support/relay.js';
import { serve } from '../support/serve.js';
import { openWebSocket } from '../support/sockets.js';

const DATA = { notes: [] };
const DIRECT_URL = process.env.TEST_DATABASE_URL!;
/** The code with which a cancel request starts. */
const CANCEL_REQUEST = '\0\0\0\x10\x04\xd2\x16\x2e';

test('replicas with and without a pooler hear each other, and leave nothing in its sessions', async () => {
  const pooler = await scratchPooler(DIRECT_URL, { default_pool_size: 3 });
  const options = scratchSchema(DIRECT_URL).optionsWith({ data: DATA });
  const replicas = [await serve({ ...options, store: pooler }), await serve(options)];
  const sockets = await Promise.all(replicas.map(({ origin }) => openWebSocket(origin)));
  const outcomes = await Promise.all([...Array(20).keys()].map((n) => replicas[n % 2].outcome('POST /api/notes', {})));
  expect([new Set(outcomes), replicas[0].warnings]).toEqual([new Set(['201']), []]);
  for (const { events } of sockets) await expect.poll(() => events.length).toBe(20);

  const other = postgres(pooler, { max: 1, prepare: false });
  onTestFinished(() => other.end());
  for (let turn = 0; turn < 12; turn++) {
    const leftovers = await other`
      select name from pg_prepared_statements union all select pg_listening_channels()
      union all select name from pg_settings where source = 'session' and name like '%timeout'
      union all select 'a lock' from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()`;
    expect([...leftovers]).toEqual([]);
  }
});

test('a direct connection prepares and listens, unless the URL says that there is a pooler', async () => {
  const { optionsWith } = scratchSchema(DIRECT_URL);
  const [direct, declared] = [await relayTo(DIRECT_URL), await relayTo(DIRECT_URL)];
  const first = await serve(optionsWith({ data: DATA, store: direct.url }));
  const second = await serve(optionsWith({ store: `${declared.url}?pgbouncer=true` }));
  const [{ events }] = [await openWebSocket(second.origin), await openWebSocket(first.origin)];
  for (let n = 0; n < 10; n++) await first.call('POST /api/notes', {});
  await expect.poll(() => events.length).toBe(10);
  await expect.poll(() => direct.traffic().sent).toContain('listen "');
  expect(direct.traffic().sent.split('for update').length).toBeLessThan(10);
  expect(declared.traffic().sent).not.toContain('listen "');
});

test('a write that runs out of time sends the pooler no cancel request, and is not saved later', async () => {
  const line = await relayTo(await scratchPooler());
  const { optionsWith, sql } = scratchSchema(line.url);
  const { outcome, ids, warnings } = await serve(
    optionsWith({ data: DATA, settings: { Limits: { DatabaseMs: 1500 } } }),
  );
  await sql.begin(async (holder) => {
    await holder`select from head for update`;
    expect(await outcome('POST /api/notes', {})).toBe('503 database_unavailable');
  });
  expect([await outcome('POST /api/notes', {}), await ids('/api/notes')]).toEqual(['201', [0]]);
  expect([line.traffic().sent.includes(CANCEL_REQUEST), warnings[0]]).toEqual([
    false,
    expect.stringContaining('no response within 1500 ms'),
  ]);
});

test.each([
  ['refuses', {}, ['options', 'statement_timeout', 'supa']],
  [
    'drops',
    { ignore_startup_parameters: 'options,statement_timeout,supa,role' },
    ['lock_timeout', 'statement_timeout', 'supa'],
  ],
])('a setting that the pooler %s gets a warning, or an error if it restricts the user', async (_, settings, names) => {
  const pooler = await scratchPooler(DIRECT_URL, settings);
  const { optionsWith } = scratchSchema(DIRECT_URL);
  const start = (parameters) => serve(optionsWith({ data: DATA, store: `${pooler}?${parameters}` }));
  const { outcome, warnings } = await start(
    'statement_timeout=9000&TimeZone=Asia/Tokyo&options=-c%20lock_timeout%3D9s&supa=base',
  );
  expect(await outcome('POST /api/notes', {})).toBe('201');
  expect(warnings.toSorted()).toEqual(names.map((name) => expect.stringContaining(`"${name}" is ignored`)));
  await expect(start('role=pg_monitor')).rejects.toThrow('cannot obey "role"');
  await expect(start('options=--default-transaction-read-only%3Don')).rejects.toThrow(
    'cannot obey "default_transaction_read_only"',
  );
});

test('the start waits for a database that is not up yet behind its pooler', async () => {
  const database = await startPostgres();
  onTestFinished(database.remove);
  await database.stop();
  let starting: Promise<unknown> | undefined;
  const { outcome, server } = await serve({
    store: await scratchPooler(database.url),
    onWarning: () => (starting ??= database.start()),
  });
  await starting;
  expect(await outcome('POST /api/notes', {})).toBe('201');
  await server.close();
});
