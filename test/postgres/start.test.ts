import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { bearer, logIn, secured } from '../support/auth.js';
import { ROOT, runCommand, startCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { endOf } from '../support/jobs.js';
import { scratchSchema } from '../support/postgres.js';
import { relayTo } from '../support/relay.js';
import { serve } from '../support/serve.js';

const DATA = { posts: [{ id: 1 }] };

test('the seed is for the first start, and the data and the logins outlast the server', async () => {
  const { optionsWith } = scratchSchema();
  const first = await serve(optionsWith({ data: DATA, settings: secured() }));
  const headers = bearer((await logIn(first)).access_token);
  await first.call('POST /api/posts', '{"z":4634045604195569665,"2":"\\u0000\\ud800","a":1.50}', headers);
  const { text } = await first.get('/api/posts', headers);
  expect(text).toContain('4634045604195569665');
  await first.server.close();
  const second = await serve(optionsWith({ data: { others: [] }, settings: secured() }));
  expect([(await second.get('/api/posts', headers)).text, (await second.get('/api', headers)).json]).toEqual([
    text,
    ['posts'],
  ]);
});

test('--in-memory and --print read the database, and leave it as it is', async () => {
  const { optionsWith, flags } = scratchSchema();
  const kept = await serve(optionsWith({ data: DATA }));
  const copy = await serve(optionsWith({ inMemory: true }));
  await copy.call('POST /api/posts', {});
  expect([await copy.ids('/api/posts'), await kept.ids('/api/posts')]).toEqual([[1, 2], [1]]);
  expect(await runCommand(folderWith(), [...flags, '--print', 'types'])).toEqual({
    status: 0,
    output: expect.stringContaining('Post'),
  });
});

test('the start waits for a database that is not up yet', async () => {
  const { url, optionsWith } = scratchSchema();
  const line = await relayTo(url);
  line.cut();
  const { ids } = await serve(
    optionsWith({ data: DATA, store: line.url, onWarning: line.mend, settings: { Limits: { DatabaseMs: 1000 } } }),
  );
  expect(await ids('/api/posts')).toEqual([1]);
});

test('a start that cannot work names the cause, and never the password', async () => {
  const { url, flags, sql, schema } = scratchSchema();
  const { host, username } = new URL(url);
  const folder = folderWith({ 'db.json': DATA });
  await sql`create schema ${sql(schema)} create table items (mine text)`;
  const cases: [string[], string][] = [
    [['--store', `postgres://nobody:hunter2@${host}/postgres`], 'nobody'],
    [['--store', `postgres://${username}:1/hunter2@${host}/postgres`], 'write / as %2F'],
    [['--store', `postgres://${username}:hunter2@${host}:x/postgres`], 'must read like postgres://'],
    [['--store', `mysql://${username}:hunter2@${host}/db`], 'must read like postgres://'],
    [[`--stor=postgres://${username}:hunter2@${host}/db`], "unknown option '--stor'"],
    [[`postgres://${username}:hunter2@${host}/db`], 'use --store'],
    [['db.json', ...flags], 'use --seed'],
    [[...flags, '--accounts', '--Accounts:CredentialsFile=hashes.json'], 'cannot share Accounts.CredentialsFile'],
    [['--store', url, '--DataStore:Schema=a"b'], 'DataStore.Schema must be'],
    [flags, 'tables of another program'],
  ];
  for (const [args, cause] of cases) {
    const { status, output } = await runCommand(folder, args);
    expect([status, output]).toEqual([1, expect.stringContaining(cause)]);
    expect(output).not.toMatch(/hunter2|\n\s+at /);
  }
});

test('tables of format 1 open, and those of a later one are refused', async () => {
  const { optionsWith, sql, schema } = scratchSchema();
  await sql.unsafe(
    readFileSync(`${ROOT}test/fixtures/format-1/postgres.sql`, 'utf8').replaceAll('fake_server_1', schema),
  );
  const server = await serve(optionsWith());
  expect((await endOf(server, '/async/queue/written')).headers.location).toBe(`${server.origin}/api/notes/2`);
  await endOf(server, '/async/queue/waiting');
  expect((await server.get('/api/notes')).text).toBe(
    '[{"id":1,"n":4634045604195569665},{"id":2,"text":"early"},{"id":3,"text":"late"}]',
  );
  expect(await server.json('/api/profile')).toEqual({ name: 'Ada' });

  await sql`update head set format = 2`;
  expect(await server.outcome('POST /api/notes', {})).toBe('503 source_unreadable');
  await expect(serve(optionsWith())).rejects.toThrow('has format 2, which needs a newer fake-server');
});

test('the replicas of the Compose file start with its settings, and share their data', async () => {
  const { url, schema } = scratchSchema();
  const { services } = parse(readFileSync(`${ROOT}examples/replicas/compose.yaml`, 'utf8'), { merge: true });
  const [one, two] = await Promise.all(
    [services.one, services.two].map(({ command, environment, volumes: [volume] }) => {
      const [outside, inside] = volume.split(':');
      const folder = folderWith({ [inside.replace('/app/', '')]: readFileSync(`${ROOT}examples/replicas/${outside}`) });
      expect(new URL(environment.DataStore__Url)).toMatchObject({
        hostname: 'database',
        password: services.database.environment.POSTGRES_PASSWORD,
      });
      return startCommand(folder, command, { env: { ...environment, DataStore__Url: url, DataStore__Schema: schema } });
    }),
  );
  const { id } = (await one.call('POST /api/books', { title: 'Persuasion' })).json;
  expect([id > 1, await two.json(`/api/books/${id}`)]).toEqual([true, { id, title: 'Persuasion' }]);
});

test('a user who may only read can check tokens, and is told why a write fails', async () => {
  const { url, optionsWith } = scratchSchema();
  const options = optionsWith({ data: DATA, settings: secured() });
  const headers = bearer((await logIn(await serve(options))).access_token);
  const store = new URL(url);
  store.searchParams.set('default_transaction_read_only', 'on');
  const { outcome } = await serve({ ...options, store: store.href });
  expect([await outcome('GET /api/posts', undefined, headers), await outcome('POST /api/posts', {}, headers)]).toEqual([
    '200',
    '503 save_failed',
  ]);
});

test('a database whose encoding would bend text is refused', async () => {
  const { url, sql, schema } = scratchSchema();
  await sql`create database ${sql(schema)} encoding 'LATIN1' locale 'C' template template0`;
  onTestFinished(() => sql`drop database ${sql(schema)} with (force)`.then(() => {}));
  await expect(serve({ store: Object.assign(new URL(url), { pathname: schema }).href })).rejects.toThrow(
    'It needs UTF8',
  );
});
