import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, chownSync, cpSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { request } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith, JOURNAL, PADDING } from './support/folder.js';
import { serve, serveFile } from './support/serve.js';

const LOCK = '.fake-server/db.json/lock';
const SIZES = [
  ['a small file', {}],
  ['a journalled file', PADDING],
] as const;
const isRoot = process.getuid?.() === 0;
const canMount = spawnSync('unshare', ['--mount', 'true']).status === 0;

/** A folder as a server leaves it when it is killed with three writes in its journal. */
async function crashed() {
  const folder = folderWith({ 'db.json': { notes: [], ...PADDING } });
  const server = await startCommand(folder);
  for (let n = 0; n < 3; n++) await server.call('POST /api/notes', { n });
  await server.stop('SIGKILL');
  expect(folder.json().notes).toEqual([]);
  return folder;
}

describe.each(SIZES)('%s', (_, padding) => {
  test('with no write bit answers 503, serves what it had, and tries afresh', async () => {
    const { outcome, ids, folder } = await serveFile({ notes: [], ...padding });
    chmodSync(folder.path(), 0o444);
    expect([await outcome('POST /api/notes', {}), await ids('/api/notes')]).toEqual(['503 save_failed', []]);
    chmodSync(folder.path(), 0o644);
    expect([await outcome('POST /api/notes', {}), await ids('/api/notes')]).toEqual(['201', [0]]);
  });

  test.runIf(canMount)('on a full disk answers 503, and loses nothing', async () => {
    const folder = folderWith({ 'start.json': { notes: [], ...padding } });
    const script = 'mkdir disk && mount -t tmpfs -o size=3m tmpfs disk && cp start.json disk/db.json && exec "$@"';
    const server = await startCommand(folder, ['disk/db.json'], {
      wrapper: ['unshare', '--mount', 'sh', '-c', script, 'sh'],
    });
    const refused = await server.call('POST /api/notes', { text: 'x'.repeat(4_000_000) });
    expect(refused).toMatchObject({
      status: 503,
      json: { detail: 'Cannot save disk/db.json: the disk is full (ENOSPC).' },
    });
    expect(await server.outcome('POST /api/notes', {})).toBe('201');
    const onDisk = () =>
      JSON.parse(readFileSync(`/proc/${server.pid}/root${folder.path('disk/db.json')}`, 'utf8')).notes;
    await expect.poll(onDisk, { timeout: 10_000 }).toEqual([{ id: 0 }]);
  });

  test.runIf(canMount)('that is mounted by itself is written in place before the answer', async () => {
    const folder = folderWith({ 'host.json': { notes: [], ...padding }, 'app/db.json': '' });
    const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount --bind host.json app/db.json && exec "$@"', 'sh'];
    const server = await startCommand(folder, ['app/db.json'], { wrapper });
    for (const count of [1, 2]) {
      await server.call('POST /api/notes', {});
      expect(folder.json('host.json').notes).toHaveLength(count);
    }
    expect([await server.stop(), folder.list('app')]).toEqual([0, ['db.json']]);
  });

  test.each(['SIGINT', 'SIGTERM'] as const)('is saved on %s, after the running request', async (signal) => {
    const folder = folderWith({ 'db.json': { notes: [], ...padding } });
    const server = await startCommand(folder);
    const slow = request(`${server.origin}/api/notes`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', expect: '100-continue' },
    });
    await once(slow, 'continue');
    const stopped = server.stop(signal);
    await expect.poll(() => server.raw('/health').catch(() => 'refused'), { timeout: 4000 }).toBe('refused');
    const [response] = await once(slow.end('{}'), 'response');
    expect([response.resume().statusCode, await stopped]).toEqual([201, 0]);
    expect([folder.json().notes, folder.list()]).toEqual([[{ id: 0 }], ['db.json']]);
  });
});

describe('the journal', () => {
  test('is hidden from git, and goes once the file has caught up', async () => {
    const { call, folder } = await serveFile({ notes: [], ...PADDING });
    await call('POST /api/notes', {});
    expect([folder.has(JOURNAL), folder.read('.fake-server/.gitignore')]).toEqual([true, '*\n']);
    await expect
      .poll(() => [folder.json().notes, folder.has(JOURNAL)], { timeout: 10_000 })
      .toEqual([[{ id: 0 }], false]);
  });

  test('is caught up with under constant load too', async () => {
    const folder = folderWith({ 'db.json': { notes: [], ...PADDING } });
    const server = await startCommand(folder);
    const { ino } = statSync(folder.path());
    let answered = 0;
    for (const end = Date.now() + 20_000; statSync(folder.path()).ino === ino && Date.now() < end; answered++)
      await server.call('POST /api/notes', {});
    expect(folder.json().notes.length).toBeGreaterThan(0);
    await server.call('POST /api/notes', {});
    await server.stop('SIGKILL');
    expect((await (await startCommand(folder)).get('/api/notes')).headers['x-total-count']).toBe(String(answered + 1));
  });

  test('is replayed any number of times to the same effect, and read by a server that takes no lock', async () => {
    const folder = await crashed();
    const journal = readFileSync(folder.path(JOURNAL));
    expect(await (await serve({ source: folder.path(), inMemory: true })).ids('/api/notes')).toEqual([0, 1, 2]);
    await (await startCommand(folder)).stop('SIGKILL');
    await (await startCommand(folder)).stop();
    folder.write(JOURNAL, journal);
    expect(await (await startCommand(folder)).ids('/api/notes')).toEqual([0, 1, 2]);
  });

  test('drops a torn last record with a warning, and goes on', async () => {
    const folder = await crashed();
    appendFileSync(folder.path(JOURNAL), '0badc0de {"changes":[{"ty');
    const second = await startCommand(folder);
    expect(second.output()).toContain('the last record was cut off');
    await second.call('POST /api/notes', {});
    await second.stop('SIGKILL');
    expect(await (await startCommand(folder)).ids('/api/notes')).toEqual([0, 1, 2, 3]);
  });

  test.each([
    ['a changed byte', (text) => text.replace('"n":1', '"n":7')],
    ['a lost line end', (text) => text.replace(/\n(?=.*\n$)/, ' ')],
  ])('stops the start on %s before its last record', async (_, damage) => {
    const folder = await crashed();
    const damaged = damage(folder.read(JOURNAL));
    folder.write(JOURNAL, damaged);
    expect(await runCommand(folder, ['db.json', '-p', '0'])).toEqual({
      status: 1,
      output: expect.stringMatching(/^Error: .*journal:3: the journal is damaged.*\n$/),
    });
    expect(folder.read(JOURNAL)).toBe(damaged);
  });

  test('is set aside if the file was replaced while the server was down', async () => {
    const folder = await crashed();
    folder.write('db.json', { notes: [{ id: 50 }] });
    const server = await startCommand(folder);
    expect(await server.ids('/api/notes')).toEqual([50]);
    await server.stop();
    expect(readFileSync(/set aside as (.*)\.\n/.exec(server.output())![1], 'utf8')).toContain('"n":2');
  });

  test('of format 1 opens', async () => {
    const folder = folderWith();
    cpSync(`${ROOT}test/fixtures/format-1/db.json`, folder.path());
    folder.write(JOURNAL, readFileSync(`${ROOT}test/fixtures/format-1/journal`));
    const { get, json } = await serve({ source: folder.path() });
    expect([await json('/api'), (await get('/api/notes')).text]).toEqual([
      ['notes', 'tags'],
      '[{"id":2,"n":4634045604195569664},{"id":3}]',
    ]);
  });

  test('of format 2 opens', async () => {
    const folder = folderWith();
    cpSync(`${ROOT}test/fixtures/format-2/db.json`, folder.path());
    folder.write(JOURNAL, readFileSync(`${ROOT}test/fixtures/format-2/journal`));
    expect(await (await serve({ source: folder.path() })).ids('/api/notes')).toEqual([1, 2, 3]);
  });
});

test('a write in place that was torn is mended at the next start, but a replaced file is not', async () => {
  const SAFE_COPY = '.fake-server/db.json/safe-copy.v1';
  for (const [content, expected] of [
    ['{"notes": [{"id": 1}, {"i', [1]],
    ['', [1]],
    ['{"notes": [{"id": 7}]}', [7]],
  ]) {
    const folder = folderWith({ 'db.json': content, [SAFE_COPY]: { notes: [{ id: 1 }] } });
    expect([await (await serve({ source: folder.path() })).ids('/api/notes'), folder.has(SAFE_COPY)]).toEqual([
      expected,
      false,
    ]);
  }
});

describe('the lock', () => {
  test('refuses a second writer and names the first, but lets readers in', async () => {
    const folder = folderWith({ 'db.json': { notes: [] } });
    const first = await startCommand(folder);
    const message = `Error: db.json is in use by process ${first.pid}. Stop that server, or start this one with --read-only or --in-memory.\n`;
    expect(await runCommand(folder, ['db.json', '-p', '0'])).toEqual({ status: 1, output: message });
    await expect(serve({ source: folder.root })).rejects.toThrow(`process ${first.pid}`);
    const reader = await startCommand(folder, ['db.json', '--read-only']);
    await first.call('POST /api/notes', {});
    expect(await reader.ids('/api/notes')).toEqual([0]);
  });

  test('holds within one process too', async () => {
    const { folder } = await serveFile({});
    await expect(serve({ source: folder.path() })).rejects.toThrow(`in use by process ${process.pid}`);
  });

  test('of a dead process is taken over, though its id is in use again', async () => {
    const folder = await crashed();
    folder.write(LOCK, { ...folder.json(LOCK), pid: process.pid });
    expect(await (await startCommand(folder)).outcome('POST /api/notes', {})).toBe('201');
  });

  test('of another container holds for as long as its heartbeat does', async () => {
    const folder = folderWith({ 'db.json': {}, [LOCK]: { version: 1, pid: 1, scope: 'elsewhere' } });
    const heartbeat = setInterval(() => utimesSync(folder.path(LOCK), new Date(), new Date()), 100);
    onTestFinished(() => clearInterval(heartbeat));
    await expect(serve({ source: folder.path() })).rejects.toThrow('in use by process 1');
    clearInterval(heartbeat);
    expect(await (await serve({ source: folder.path() })).outcome('POST /api/notes', {})).toBe('201');
  });
});

describe.runIf(isRoot)('as another user', () => {
  const NOBODY = 65_534;
  function startAsNobody(folder) {
    const install = folderWith();
    cpSync(`${ROOT}dist`, install.root, { recursive: true });
    for (const { root } of [install, folder]) chmodSync(root, 0o755);
    return startCommand(folder, ['db.json'], { uid: NOBODY, gid: NOBODY, bin: install.path('main.js') });
  }

  test("someone else's file in our folder is replaced like any other", async () => {
    const folder = folderWith({ 'db.json': { notes: [] } });
    chownSync(folder.root, NOBODY, NOBODY);
    await (await startAsNobody(folder)).call('POST /api/notes', {});
    expect(folder.json().notes).toEqual([{ id: 0 }]);
  });

  test('a folder that cannot be written serves reads, and takes writes once it can', async () => {
    const folder = folderWith({ 'db.json': { notes: [] } });
    const server = await startAsNobody(folder);
    expect([await server.outcome('GET /api/notes'), await server.outcome('POST /api/notes', {})]).toEqual([
      '200',
      '503 save_failed',
    ]);
    chownSync(folder.root, NOBODY, NOBODY);
    expect([await server.outcome('POST /api/notes', {}), await server.stop()]).toEqual(['201', 0]);
  });
});

test("a middleware's own answer waits for its write, and tells if that fails", async () => {
  const middlewares = [
    (req, res) => res.status(201).json(req.app.db.get('notes').insert({ id: req.query.id }).write()),
  ];
  const { outcome, folder } = await serveFile({ notes: [] }, { middlewares });
  expect([await outcome('POST /?id=a'), folder.json()]).toEqual(['201', { notes: [{ id: 'a' }] }]);
  chmodSync(folder.path(), 0o444);
  expect([await outcome('POST /?id=b'), folder.json()]).toEqual(['503 save_failed', { notes: [{ id: 'a' }] }]);
});

test('a failed write of a middleware fails its own request however late that answers, and no other', async () => {
  let letAnswer;
  const middlewares = [
    async (req, res, next) => {
      if (req.path !== '/slow') return next();
      req.app.db.get('notes').insert({}).write();
      await new Promise((done) => (letAnswer = done));
      res.json({});
    },
  ];
  const { outcome, folder, warnings } = await serveFile({ notes: [] }, { middlewares });
  chmodSync(folder.path(), 0o444);
  const slow = outcome('POST /slow');
  const others = await Promise.all(Array.from({ length: 20 }, () => outcome('GET /api/notes')));
  await expect.poll(() => warnings.join()).toContain('db.write() failed');
  letAnswer();
  expect([await slow, new Set(others)]).toEqual(['503 save_failed', new Set(['200'])]);
});
