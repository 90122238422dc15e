import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bearer, logIn, secured } from '../support/auth.js';
import { endOf, submit } from '../support/jobs.js';
import { scratchDatabase, scratchSchema } from '../support/postgres.js';
import { relayTo } from '../support/relay.js';
import { serve } from '../support/serve.js';
import { graphqlSocket, openWebSocket, TRANSPORTS } from '../support/sockets.js';

const DATA = { notes: [] };
/** Longer than any interval at which a replica polls. */
const QUIET_MS = 2500;

/** All that `idle` sends to the database passes through `line`. */
async function idleAndBusy(settings = {}, idleParameters = '') {
  const { url, optionsWith, sql } = scratchSchema();
  const line = await relayTo(url);
  const options = optionsWith({ data: DATA, settings });
  const busy = await serve(options);
  return { busy, idle: await serve({ ...options, store: line.url + idleParameters }), line, sql };
}

const untilDisconnected = (line) => expect.poll(line.isInUse, { timeout: 30_000 }).toBe(false);

test('a replica closes its connections after its last client, sends nothing, and is current at the next request', async () => {
  const settings = { ...secured(), Accounts: { Enabled: true, BcryptCost: 4 }, Jobs: { DelayMs: 0 } };
  const { busy, idle, line, sql } = await idleAndBusy(settings);
  const [leaving, staying] = [(await logIn(idle)).access_token, bearer((await logIn(idle)).access_token)];
  await submit(idle, 'POST /async/notes', { by: 'job' }, staying);
  await expect.poll(async () => (await idle.get('/api/notes', staying)).json).toHaveLength(1);
  const listeners = await Promise.all(Object.values(TRANSPORTS).map((open) => open(idle.origin, leaving)));
  await busy.call('POST /logout', undefined, bearer(leaving));
  await Promise.all(listeners.map(({ closed }) => closed));
  const ended = bearer((await logIn(idle)).access_token);

  await untilDisconnected(line);
  const before = line.traffic();
  await busy.call('POST /api/notes', { by: 'busy' }, staying);
  await busy.call('POST /logout', undefined, ended);
  await sql`update items set value = '{"id":0,"by":"hand"}' where value ->> 'by' = 'job'`;
  await sleep(QUIET_MS);
  expect(line.traffic()).toEqual(before);

  expect(await idle.outcome('GET /api/notes', undefined, ended)).toBe('401 unauthenticated');
  expect((await idle.get('/api/notes', staying)).json.map(({ by }) => by)).toEqual(['hand', 'busy']);
  expect(idle.warnings.join()).not.toContain('Cannot use');
});

test('a replica sends nothing while its connections are still open, nor for a job that is not due', async () => {
  const { busy, idle, line } = await idleAndBusy({ Jobs: { DelayMs: 3_600_000 } }, '?idle_timeout=3600');
  await submit(idle, 'POST /async/notes', {});
  const hasSentAnything = async () => {
    const before = line.traffic().sent;
    await busy.call('POST /api/notes', {});
    await sleep(QUIET_MS);
    return line.traffic().sent !== before;
  };
  // The last request's own queries may still be under way.
  await expect.poll(hasSentAnything).toBe(false);
  expect(line.isInUse()).toBe(true);
});

test.each(Object.keys(TRANSPORTS))(
  'a first %s hears of later writes and edits, and of no earlier one',
  async (name) => {
    const { busy, idle, sql } = await idleAndBusy();
    await busy.call('POST /api/notes', {});
    const { events } = await TRANSPORTS[name](idle.origin);
    await busy.call('PATCH /api/notes/0', { n: 1 });
    await expect.poll(() => events.map(({ method }) => method)).toEqual(['PATCH']);
    await sql`delete from items`;
    await expect.poll(() => events.map(({ method }) => method)).toEqual(['PATCH', 'PUT']);
  },
);

test('a client still hears of writes after another has left', async () => {
  const { busy, idle } = await idleAndBusy();
  const [leaving, staying] = [await openWebSocket(idle.origin), await openWebSocket(idle.origin)];
  leaving.socket.close();
  await leaving.closed;
  await busy.call('POST /api/notes', {});
  await expect.poll(() => staying.events.length).toBe(1);
});

test('a client that connects while the database is away hears of writes once it is back', async () => {
  const { busy, idle, line } = await idleAndBusy();
  line.cut();
  const { events } = await openWebSocket(idle.origin);
  await busy.call('POST /api/notes', {});
  line.mend();
  await expect.poll(() => events.length).toBe(1);
});

test('a logout elsewhere closes a GraphQL socket with no subscription, and a socket in a sandbox', async () => {
  const { busy, idle } = await idleAndBusy(secured());
  const [first, second] = [(await logIn(busy)).access_token, (await logIn(busy)).access_token];
  const { client, ask } = graphqlSocket(idle.origin, {
    connectionParams: { token: first },
    lazy: false,
    onNonLazyError() {},
  });
  const closed = new Promise((done) => client.on('closed', done));
  await ask('{ __typename }');
  await busy.call('POST /logout', undefined, bearer(first));
  expect(await closed).toMatchObject({ reason: 'The token has been logged out.' });

  const socket = await openWebSocket(idle.origin, `/ws?access_token=${second}`, { headers: { 'x-sandbox': 'mine' } });
  await busy.call('POST /logout', undefined, bearer(second));
  expect(await socket.closed).toContain('logged out');
});

test('the first request succeeds although the connections were dropped unnoticed', async () => {
  const { busy, idle, line } = await idleAndBusy();
  await idle.call('POST /api/notes', {});
  await busy.call('POST /api/notes', {});
  line.forget();
  expect(await idle.ids('/api/notes')).toEqual([0, 1]);
  line.forget();
  expect(await idle.outcome('POST /api/notes', {})).toBe('201');
  expect(idle.warnings.join()).not.toContain('Cannot use');
});

test('the first request succeeds after the database has been shut down and started', async () => {
  const database = await scratchDatabase();
  const idle = await serve({ store: database.url });
  await idle.call('POST /api/notes', {});
  await database.stop();
  await database.start();
  const busy = await serve({ store: database.url });
  await busy.call('POST /api/notes', {});
  expect([await idle.outcome('POST /api/notes', {}), await idle.ids('/api/notes')]).toEqual(['201', [0, 1, 2]]);
  await Promise.all([idle.server.close(), busy.server.close()]);
});

test("requests for any data make a replica finish a lost one's job, once", async () => {
  const { busy: other, idle: lost, line } = await idleAndBusy({ Jobs: { DelayMs: 100 } });
  const isLost = line.loseAnswerTo('"status":"running"');
  const job = await submit(lost, 'POST /async/notes', { n: 1 });
  await isLost;
  await expect.poll(() => other.ids('/api/notes'), { timeout: 30_000 }).toEqual([0]);
  line.mend();
  await expect.poll(() => lost.outcome(`GET ${job}`)).toBe('303');
  expect([(await endOf(other, job)).status, await other.ids('/api/notes')]).toEqual([303, [0]]);
});

test('a job that was cancelled on another replica no longer counts against the limit', async () => {
  const { busy, idle } = await idleAndBusy({ Jobs: { DelayMs: 3_600_000 }, Limits: { Jobs: 1 } });
  await busy.call(`DELETE ${await submit(idle, 'POST /async/notes', {})}`);
  expect([await idle.outcome('POST /async/notes', {}), await idle.outcome('POST /async/notes', {})]).toEqual([
    '202',
    expect.stringContaining('too_many_jobs'),
  ]);
});
