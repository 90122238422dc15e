// The file, edit and kill scenarios, for Node.js on Windows. `npm run test:wine` runs them under Wine.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test as runTest } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, createFolder, EXCLUSIVE, launch, PADDING, startCommand, waitUntil } from './support.js';

assert.equal(process.platform, 'win32');

const test = (name, body) => void runTest(name, { timeout: 120_000 }, body);
const LOCK = '.fake-server/db.json/lock';
const JOURNAL = '.fake-server/db.json/journal';
const listIds = (folder) => folder.json().notes.map(({ id }) => id);

for (const [size, padding] of Object.entries({ small: {}, large: PADDING })) {
  const data = { notes: [], version: 0, ...padding };

  test(`a ${size} file is saved at a clean stop, and nothing is left beside it`, async (t) => {
    const folder = createFolder({ 'db.json': data });
    const server = await startCommand(t, folder);
    assert.equal(await server.post('/api/notes'), 201);
    assert.deepEqual([await server.stop(), listIds(folder), folder.list()], [0, [0], ['db.json']]);
  });

  test(`a write to a ${size} file outlasts an edit by hand and a kill`, async (t) => {
    const folder = createFolder({ 'db.json': data });
    const server = await startCommand(t, folder);
    assert.equal(await server.post('/api/notes'), 201);
    folder.write('db.json', { ...folder.json(), version: 1 });
    assert.equal(await server.json('/api/version'), 1);
    await server.kill();
    const next = await startCommand(t, folder);
    assert.deepEqual([await next.ids('/api/notes'), await next.json('/api/version')], [[0], 1]);
  });

  test(`kills under a stream of writes to a ${size} file lose none that was answered`, async (t) => {
    const folder = createFolder({ 'db.json': data });
    const answered = [];
    let server = await startCommand(t, folder);
    for (let round = 1, count = 0; round <= 3; round++) {
      const writers = Array.from({ length: 4 }, async () => {
        for (;;) {
          const mark = ++count;
          const status = await server.post('/api/notes', { mark }).catch(() => undefined);
          if (status === undefined) return;
          assert.equal(status, 201);
          answered.push(mark);
        }
      });
      const goal = answered.length + 15 * round;
      await waitUntil(() => answered.length >= goal);
      await Promise.all([server.kill(), ...writers]);
      server = await startCommand(t, folder);
      const found = new Set((await server.json('/api/notes?take=1000000')).map(({ mark }) => mark));
      assert.deepEqual(
        answered.filter((mark) => !found.has(mark)),
        [],
      );
    }
  });

  for (const [sharing, flags] of Object.entries({ shared: 'r', exclusive: EXCLUSIVE })) {
    test(`a ${size} file that is open elsewhere (${sharing}) takes writes, and catches up once it is closed`, async (t) => {
      const folder = createFolder({ 'db.json': data });
      const server = await startCommand(t, folder);
      assert.equal(await server.json('/api/version'), 0);
      const close = folder.holdOpen('db.json', flags);
      assert.deepEqual([await server.post('/api/notes'), await server.post('/api/notes')], [201, 201]);
      await waitUntil(() => server.output().includes('another program has it open'));
      close();
      await waitUntil(() => listIds(folder).length === 2);
      assert.deepEqual([await server.stop(), folder.list()], [0, ['db.json']]);
    });
  }

  test(`a ${size} file that stays open elsewhere keeps its writes through a kill and a stop`, async (t) => {
    const folder = createFolder({ 'db.json': data });
    t.after(folder.holdOpen('db.json'));
    const first = await startCommand(t, folder);
    assert.equal(await first.post('/api/notes'), 201);
    await first.kill();
    const second = await startCommand(t, folder);
    assert.equal(await second.post('/api/notes'), 201);
    assert.deepEqual([await second.stop(), listIds(folder), existsSync(folder.path(JOURNAL))], [0, [0, 1], false]);
  });

  test(`a ${size} file in a folder is followed when the case of its name changes`, async (t) => {
    const folder = createFolder({ 'Users.json': [{ id: 0, ...padding }] });
    const server = await startCommand(t, folder, ['.']);
    assert.equal(await server.post('/api/Users'), 201);
    // Wine ignores a rename that changes only the case.
    renameSync(folder.path('Users.json'), folder.path('moving'));
    renameSync(folder.path('moving'), folder.path('users.json'));
    assert.equal(await server.post('/api/users'), 201);
    assert.deepEqual([await server.json('/api'), await server.ids('/api/users')], [['users'], [0, 1, 2]]);
  });
}

test('a write outlasts an edit and a kill while the journal is open elsewhere', async (t) => {
  const folder = createFolder({ 'db.json': { notes: [], version: 0, ...PADDING } });
  const server = await startCommand(t, folder);
  assert.equal(await server.post('/api/notes'), 201);
  const close = folder.holdOpen(JOURNAL);
  folder.write('db.json', { ...folder.json(), version: 1 });
  assert.equal(await server.json('/api/version'), 1);
  await server.kill();
  close();
  assert.deepEqual(await (await startCommand(t, folder)).ids('/api/notes'), [0]);
});

test('a file that is named twice in different case is one source', async (t) => {
  const folder = createFolder({ 'db.json': { notes: [] } });
  const server = await startCommand(t, folder, ['DB.json', 'db.json']);
  assert.deepEqual([await server.post('/api/notes'), listIds(folder)], [201, [0]]);
});

test('an idle server changes no file, and keeps a second one out', async (t) => {
  const folder = createFolder({ 'db.json': { notes: [] } });
  await startCommand(t, folder);
  const listTimes = () =>
    readdirSync(folder.root, { recursive: true }).map((name) => statSync(folder.path(name)).mtimeMs);
  const before = listTimes();
  await sleep(3000);
  assert.deepEqual(listTimes(), before);
  await assert.rejects(startCommand(t, folder), /in use by process/);
});

test('the lock of a killed server is taken over, though its id is in use again', async (t) => {
  const folder = createFolder({ 'db.json': { notes: [] } });
  await (await startCommand(t, folder)).kill();
  writeFileSync(folder.path(LOCK), JSON.stringify({ ...folder.json(LOCK), pid: process.pid }));
  assert.equal(await (await startCommand(t, folder)).post('/api/notes'), 201);
});

test('the json-server module saves at exit while the file is open elsewhere', async (t) => {
  const router = `require(${JSON.stringify(join(dirname(BIN), 'json-server.js'))}).router('db.json')`;
  const folder = createFolder({
    'db.json': { notes: [] },
    'main.cjs': `${router}.db.get('notes').insert({ id: 1 }).write(); process.exit()`,
  });
  t.after(folder.holdOpen('db.json'));
  const run = launch(t, folder, ['main.cjs']);
  assert.deepEqual([await run.closed, run.output, listIds(folder)], [0, '', [1]]);
});

test('a recording that is open elsewhere is saved at the stop', async (t) => {
  const upstream = await startCommand(t, createFolder({ 'db.json': { notes: [] } }));
  const folder = createFolder({ 'db.json': {}, 'tape.json': {} });
  const server = await startCommand(t, folder, ['db.json', '--proxy', upstream.origin, '--record', 'tape.json']);
  const close = folder.holdOpen('tape.json');
  assert.deepEqual(await server.json('/api/notes'), []);
  await waitUntil(() => server.output().includes('another program'));
  close();
  assert.deepEqual([await server.stop(), Object.keys(folder.json('tape.json'))], [0, ['GET /api/notes']]);
});
