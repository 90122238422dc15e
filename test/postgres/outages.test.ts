import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { endOf, submit } from '../support/jobs.js';
import { scratchDatabase, scratchSchema } from '../support/postgres.js';
import { relayTo } from '../support/relay.js';
import { serve } from '../support/serve.js';
import { openWebSocket } from '../support/sockets.js';

const DATA = { notes: [] };
const AWAY = '503 database_unavailable';
const healthy = ({ outcome }) => expect.poll(() => outcome('GET /health'), { timeout: 30_000 }).toBe('200');

/** Each write has its own mark. A writer carries on after any failure. */
function underLoad(replicas) {
  const answered = new Map<string, number>();
  const failures = new Set<string>();
  let isRunning = true;
  const writers = Array.from({ length: 12 }, async (_, writer) => {
    for (let n = 0; isRunning; n++) {
      const mark = `${writer}.${n}`;
      const answer = await replicas[writer % 2].call('POST /api/notes', { mark }).catch(() => undefined);
      if (answer?.status === 201) answered.set(mark, answer.json.id);
      else {
        if (answer) failures.add(`${answer.status} ${answer.json.code}`);
        await sleep(20);
      }
    }
  });
  return {
    failures,
    async more(count = 100) {
      const goal = answered.size + count;
      await expect.poll(() => answered.size, { timeout: 30_000, interval: 5 }).toBeGreaterThan(goal);
    },
    /** Gives the notes, once it has checked that none is lost or doubled. */
    async finish() {
      isRunning = false;
      await Promise.all(writers);
      const { notes } = await replicas[0].json('/admin/export');
      const saved = new Map(notes.map(({ mark, id }) => [mark, id]));
      expect([...answered].filter(([mark, id]) => saved.get(mark) !== id)).toEqual([]);
      expect([saved.size, new Set(saved.values()).size]).toEqual([notes.length, notes.length]);
      expect((await replicas[1].json('/admin/export')).notes).toEqual(notes);
      return notes;
    },
  };
}

/** `far` reaches the database through a line that the test can break. */
async function nearAndFar(settings = {}) {
  const { url, optionsWith, sql } = scratchSchema();
  const line = await relayTo(url);
  const options = optionsWith({ data: DATA, settings });
  return { far: await serve({ ...options, store: line.url }), startNear: () => serve(options), line, sql };
}

test('killing a replica under load loses no answered write, and each job runs once', async () => {
  const folder = folderWith({ 'seed.json': { ...DATA, done: [] } });
  const { flags } = scratchSchema();
  const start = () => startCommand(folder, [...flags, '--seed', 'seed.json', '--Jobs:DelayMs=0']);
  const replicas = await Promise.all([start(), start()]);
  const load = underLoad(replicas);
  const jobs: string[] = [];
  for (let round = 0; round < 6; round++) {
    await load.more();
    const victim = replicas[round % 2];
    const first = jobs.length;
    jobs.push(
      ...(await Promise.all([...Array(15).keys()].map((n) => submit(victim, 'POST /async/done', { n: first + n })))),
    );
    await victim.stop('SIGKILL');
    await load.more(20);
    replicas[round % 2] = await start();
  }
  await load.finish();
  for (const [n, job] of jobs.entries()) {
    const { location } = (await endOf(replicas[0], job)).headers;
    expect(await replicas[0].json(location)).toMatchObject({ n });
  }
  expect([(await replicas[1].ids('/api/done')).length, [...load.failures], folder.list()]).toEqual([
    jobs.length,
    [],
    ['seed.json'],
  ]);
}, 120_000);

test('restarting and crashing the database under load loses no answered write and no event, and logs no password', async () => {
  const database = await scratchDatabase();
  const folder = folderWith({ 'seed.json': DATA });
  const replicas = await Promise.all(
    [0, 1].map(() => startCommand(folder, ['--store', database.url, '--seed', 'seed.json'])),
  );
  const sockets = await Promise.all(replicas.map(({ origin }) => openWebSocket(origin)));
  const load = underLoad(replicas);
  for (const mode of ['fast', 'immediate', 'immediate']) {
    await load.more();
    await database.stop(mode);
    for (const { outcome, call } of replicas) {
      expect([await outcome('GET /api/notes'), await outcome('GET /health')]).toEqual([AWAY, '503']);
      expect((await call('POST /graphql', { query: '{ notes { id } }' })).status).toBe(503);
    }
    await database.start();
    await Promise.all(replicas.map(healthy));
  }
  await load.more();
  const ids = (await load.finish()).map(({ id }) => id);
  expect([...load.failures]).toEqual([AWAY]);
  for (const { events } of sockets) await expect.poll(() => events.map(({ itemId }) => Number(itemId))).toEqual(ids);
  for (const { output, stop } of replicas) {
    expect(await stop()).toBe(0);
    expect(output()).toContain('answers again');
    expect(output()).not.toContain(database.password);
  }
}, 120_000);

test('a replica that was cut off tells its clients of each write that it missed, with no request', async () => {
  const { far, startNear, line } = await nearAndFar();
  const [near, { events }] = [await startNear(), await openWebSocket(far.origin)];
  line.cut();
  for (const write of ['POST /api/notes', 'PATCH /api/notes/0', 'DELETE /api/notes/0'])
    await near.call(write, { n: 1, write });
  line.mend();
  await expect.poll(() => events.map(({ method }) => method)).toEqual(['POST', 'PATCH', 'DELETE']);
});

test('a replica that has missed more than the log keeps loads the data anew', async () => {
  const { far, startNear, line, sql } = await nearAndFar({ Limits: { DatabaseLogBytes: 1000 } });
  const [near, { events }] = [await startNear(), await openWebSocket(far.origin)];
  line.cut();
  for (let n = 0; n < 30; n++) await near.call('POST /api/notes', { n });
  expect((await sql`select from log`).count).toBeLessThan(10);
  line.mend();
  await healthy(far);
  expect(await far.json('/api/notes')).toEqual(await near.json('/api/notes'));
  await expect.poll(() => events.at(-1)).toMatchObject({ method: 'PUT', collection: 'notes', itemId: null });
});

test('writes whose commit gets no answer say that they may have been saved, and are not made twice', async () => {
  const { far, line } = await nearAndFar();
  const { events } = await openWebSocket(far.origin);
  const lost = line.loseAnswerTo('"doubtful"');
  const answers = Promise.all([1, 2, 3].map((n) => far.call('POST /api/notes', { doubtful: n })));
  await lost;
  line.mend();
  expect((await answers).map(({ json }) => json.hint)).toContainEqual(
    expect.stringContaining('may or may not have been saved'),
  );
  await healthy(far);
  const notes = await far.json('/api/notes');
  expect([notes.length > 0, new Set(notes.map(({ doubtful }) => doubtful)).size]).toEqual([true, notes.length]);
  await expect.poll(() => events.length).toBe(notes.length);
});

test.each([
  ['before', '"status":"running"'],
  ['after', '"method":"POST","resource":"notes"'],
])('a job whose replica is lost just %s its write is finished by another, and runs once', async (_, moment) => {
  const { far, startNear, line } = await nearAndFar({ Jobs: { DelayMs: 100 } });
  const lost = line.loseAnswerTo(moment);
  const job = await submit(far, 'POST /async/notes', { n: 1 });
  await lost;
  const near = await startNear();
  expect((await endOf(near, job)).headers.location).toBe(`${near.origin}/api/notes/0`);
  line.mend();
  await healthy(far);
  await endOf(far, await submit(far, 'POST /async/notes', { n: 2 }));
  expect([await far.outcome(`GET ${job}`), await near.json('/api/notes')]).toEqual([
    '303',
    [
      { id: 0, n: 1 },
      { id: 1, n: 2 },
    ],
  ]);
});

test('a database that stops answering gives 503, not a hang', async () => {
  const { far, line } = await nearAndFar({ Limits: { DatabaseMs: 1000 } });
  line.freeze();
  expect(
    await Promise.all([far.outcome('GET /api/notes'), far.outcome('POST /api/notes', {}), far.outcome('GET /health')]),
  ).toEqual([AWAY, AWAY, '503']);
  line.mend();
  await healthy(far);
  expect([await far.outcome('POST /api/notes', {}), await far.ids('/api/notes')]).toEqual(['201', [0]]);
});

test('a write that meets silence is given up long before its own time is', async () => {
  const { far, line } = await nearAndFar({ Limits: { DatabaseMs: 3_600_000 } });
  await far.call('POST /api/notes', {});
  line.freeze();
  expect(await far.outcome('POST /api/notes', {})).toBe(AWAY);
  line.mend();
  await healthy(far);
  expect([await far.outcome('POST /api/notes', {}), await far.ids('/api/notes')]).toEqual(['201', [0, 1]]);
});

test('a replica that freezes in the middle of a write holds up the others only for a while', async () => {
  const folder = folderWith({ 'seed.json': DATA });
  const { flags, sql } = scratchSchema();
  const start = () => startCommand(folder, [...flags, '--seed', 'seed.json', '--Limits:DatabaseMs=1500']);
  const replicas = await Promise.all([start(), start()]);
  // While the test holds the lock, the replica's write waits for it, and so gets it only once it is frozen.
  const { write } = await sql.begin(async (holder) => {
    await holder`select from head for update`;
    const waiting = replicas[0].outcome('POST /api/notes', { by: 'frozen' });
    await expect
      .poll(
        async () => (await sql`select from pg_locks where relation = 'head'::regclass and locktype = 'tuple'`).count,
      )
      .toBe(1);
    process.kill(replicas[0].pid!, 'SIGSTOP');
    return { write: waiting };
  });
  await expect.poll(() => replicas[1].outcome('POST /api/notes', { by: 'other' }), { timeout: 30_000 }).toBe('201');
  process.kill(replicas[0].pid!, 'SIGCONT');
  expect(await write).toBe(AWAY);
  await healthy(replicas[0]);
  expect(await replicas[0].json('/api/notes')).toEqual([{ id: 0, by: 'other' }]);
});

test('a write that the database refuses fails alone, and changes nothing', async () => {
  const { far, sql } = await nearAndFar();
  await sql`alter table items add constraint is_polite check (value ->> 'text' <> 'rude')`;
  const outcomes = await Promise.all(['a', 'rude', 'b'].map((text) => far.outcome('POST /api/notes', { text })));
  expect([outcomes, await far.ids('/api/notes')]).toEqual([
    ['201', '503 save_failed', '201'],
    [0, 1],
  ]);
  await far.call('DELETE /api/notes/1');
  expect((await sql`select value from items`).map(({ value }) => value)).toEqual(await far.json('/api/notes'));
});
