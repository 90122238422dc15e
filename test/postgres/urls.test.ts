import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folderWith } from '../support/folder.js';
import { scratchPooler, scratchSchema } from '../support/postgres.js';
import { relayTo } from '../support/relay.js';
import { serve } from '../support/serve.js';
import { openWebSocket } from '../support/sockets.js';

const DATA = { notes: [] };
const DIRECT_URL = process.env.TEST_DATABASE_URL!;

function startWith(parameters, url = DIRECT_URL, settings = {}) {
  return serve(scratchSchema(`${url}?${parameters}`).optionsWith({ data: DATA, settings }));
}

test.each([
  ['schema=public&connection_limit=5&pool_timeout=0&socket_timeout=30&statement_cache_size=0', ['schema']],
  ['pgbouncer=true&connection_limit=1&supa=base-pooler.x', ['connection_limit', 'supa']],
  [
    'keepalives=1&keepalives_idle=30&keepalives_interval=10&keepalives_count=5',
    ['keepalives_interval', 'keepalives_count'],
  ],
  [
    'target_session_attrs=any&connect_timeout=10&channel_binding=prefer&sslmode=prefer&gssencmode=disable&keepalives=0',
    [],
  ],
  ['target_session_attrs=read-write&client_encoding=utf8&max_idle_connection_lifetime=60&sslmode=', []],
  ['client_encoding=LATIN1&max=20&statusColor=hunter2', ['max', 'client_encoding', 'statusColor']],
])('a URL with %s works, and warns of %j', async (parameters, names) => {
  const { optionsWith, sql } = scratchSchema(`${DIRECT_URL}?${parameters}`);
  const { call, warnings } = await serve(optionsWith({ data: DATA }));
  await call('POST /api/notes', { text: 'żółć' });
  expect([...(await sql`select value from items`)]).toEqual([{ value: { id: 0, text: 'żółć' } }]);
  expect(warnings).toEqual(names.map((name) => expect.stringContaining(`"${name}" is `)));
  expect(warnings.join()).not.toContain('hunter2');
});

test.each([
  ['sslmode=requir', 'sslmode must be one of'],
  ['sslmod=require', 'Did you mean "sslmode"?'],
  ['sslidentity=client.p12', 'cannot obey "sslidentity"'],
  ['sslpassword=hunter2', 'cannot obey "sslpassword"'],
  ['sslcrl=revoked.pem', 'cannot obey "sslcrl"'],
  ['gssencmode=require', 'cannot obey "gssencmode"'],
  ['ssl_min_protocol_version=TLSv1.3', 'cannot obey "ssl_min_protocol_version"'],
  ['requiressl=1&sslmode=prefer', 'cannot obey "requiressl"'],
  ['hostaddr=127.0.0.1', 'cannot obey "hostaddr"'],
  ['connection_limit=many', 'connection_limit must be a number'],
  ['password=my&hunter2', '& as %26'],
  ['statement_timeout=soon', 'statement_timeout'],
])('a URL with %s is refused', async (parameters, cause) => {
  const { message } = await startWith(parameters).then(
    () => new Error('It started.'),
    (error) => error,
  );
  expect([message, message.includes('hunter2')]).toEqual([expect.stringContaining(cause), false]);
});

test("an ORM's schema is left alone", async () => {
  const [theirs, ours] = [scratchSchema(), scratchSchema()];
  await theirs.sql`create schema ${theirs.sql(theirs.schema)} create table items (mine text)`;
  const start = (schema) => serve(ours.optionsWith({ data: DATA, store: `${DIRECT_URL}?schema=${schema}` }));
  const { call, warnings } = await start(theirs.schema);
  await call('POST /api/notes', {});
  expect(warnings).toEqual([expect.stringContaining('DataStore.Schema')]);
  expect([...(await theirs.sql`select tablename from pg_tables where schemaname = ${theirs.schema}`)]).toEqual([
    { tablename: 'items' },
  ]);
  expect([(await ours.sql`select from items`).count, (await start(ours.schema)).warnings]).toEqual([1, []]);
});

test('application_name, options and connection_limit are obeyed', async () => {
  const { sql, schema, optionsWith } = scratchSchema(DIRECT_URL);
  const start = (parameters) => serve(optionsWith({ data: DATA, store: `${DIRECT_URL}?${parameters}` }));
  const [limited, other] = [await start(`application_name=${schema}&connection_limit=3`), await start('')];
  const { events } = await openWebSocket(limited.origin);
  await Promise.all([...Array(30).keys()].map((n) => limited.call(`POST /${n % 2 ? 'api' : 'async'}/notes`, {})));
  await other.call('POST /api/others', {});
  await expect.poll(() => events.map(({ collection }) => collection)).toContain('others');
  expect((await sql`select from pg_stat_activity where application_name = ${schema}`).count).toBeOneOf([2, 3]);
  const reader = await start('options=-c%20default_transaction_read_only%3Don');
  expect(await reader.outcome('POST /api/notes', {})).toBe('503 save_failed');
});

test('connect_timeout lets a request wait for a database that is slow to wake', async () => {
  const line = await relayTo(DIRECT_URL);
  const { outcome } = await startWith('connect_timeout=30', line.url, { Limits: { DatabaseMs: 1000 } });
  line.mend();
  line.delayConnections(2000);
  expect(await outcome('POST /api/notes', {})).toBe('201');
  line.mend();
  expect(await outcome('GET /api/notes')).toBe('200');
});

test('TLS is used, and the certificate is checked, whichever way the URL asks for it', async () => {
  const folder = folderWith();
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost -days 1';
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd: folder.root,
    stdio: 'ignore',
  });
  const [cert, key] = [folder.path('cert.pem'), folder.path('key.pem')];
  // PgBouncer may run as another user.
  for (const path of [folder.root, key]) chmodSync(path, 0o755);
  const tls = { client_tls_sslmode: 'require', client_tls_cert_file: cert, client_tls_key_file: key };
  const [secure, plain] = [await scratchPooler(DIRECT_URL, tls), await scratchPooler()];

  for (const parameters of [
    '',
    'sslmode=no-verify',
    `sslaccept=strict&sslcert=${cert}`,
    `sslmode=verify-full&sslrootcert=${cert}`,
  ])
    expect(await (await startWith(parameters, secure)).outcome('POST /api/notes', {})).toBe('201');
  for (const parameters of ['sslmode=require&sslaccept=strict', `sslmode=verify-ca&sslcert=${cert}&sslkey=${key}`])
    await expect(startWith(parameters, secure)).rejects.toThrow('self-signed certificate');
  const line = await relayTo(secure);
  const { outcome } = await startWith('sslmode=require', line.url, { Limits: { DatabaseMs: 1000 } });
  line.freeze();
  expect(await outcome('GET /api/notes')).toBe('503 database_unavailable');
  line.mend();
  await expect(startWith('sslmode=disable', secure)).rejects.toThrow('SSL required');
  for (const parameters of ['sslmode=require', 'requiressl=1', 'channel_binding=require', 'sslaccept=strict'])
    await expect(startWith(parameters, plain)).rejects.toThrow('does not support SSL');
});
