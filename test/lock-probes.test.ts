import { readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';

const LOCK = '.fake-server/db.json/lock';
/** Longer than two of the holder's checks for a probe. */
const IDLE_MS = 1200;
const PRINT_PROBES = `
  const { writeFileSync } = fs;
  fs.writeFileSync = (path, ...rest) => (/probe/.test(path) && console.error('Probing'), writeFileSync(path, ...rest));`;
const WITHOUT_PROC = `
  for (const name of ['readFileSync', 'readlinkSync']) {
    const original = fs[name];
    fs[name] = (path, ...rest) => original(String(path).startsWith('/proc/') ? '/no/proc' : path, ...rest);
  }`;
const ON_ITS_OWN_HOST = `require('os').hostname = () => 'host-' + process.pid;`;

/** Options for a command that runs `code` first. */
function preloading(code) {
  const path = folderWith({ 'first.cjs': `const fs = require('fs');${code}` }).path('first.cjs');
  return { env: { NODE_OPTIONS: `--require ${JSON.stringify(path)}` } };
}

async function expectNoChangeWhileIdle(folder) {
  const listTimes = () =>
    ['.', ...readdirSync(folder.root, { recursive: true })].map((name) => [name, statSync(folder.path(name)).ctimeMs]);
  const before = listTimes();
  await sleep(IDLE_MS);
  expect(listTimes()).toEqual(before);
}

describe.each([
  ['on a system without /proc', WITHOUT_PROC],
  ['on another host', ON_ITS_OWN_HOST],
])('a server %s', (_, code) => {
  test('changes no file while it is idle, and still keeps a second writer out', async () => {
    const folder = folderWith({ 'db.json': { notes: [] } });
    const first = await startCommand(folder, ['db.json'], preloading(code));
    await expectNoChangeWhileIdle(folder);
    utimesSync(folder.path(LOCK), 1, 1);
    expect(await runCommand(folder, ['db.json', '-p', '0'], preloading(code))).toEqual({
      status: 1,
      output: expect.stringContaining(`in use by process ${first.pid}`),
    });
    expect([folder.list('.fake-server/db.json'), await first.outcome('POST /api/notes', {})]).toEqual([
      ['lock'],
      '201',
    ]);
  });

  test('that was killed is asked once for all its locks, though its id is in use again', async () => {
    const folder = folderWith({ 'a.json': [], 'b.json': [] });
    await (await startCommand(folder, ['.'], preloading(code))).stop('SIGKILL');
    for (const lock of ['a.json', 'b.json', 'folder'].map((name) => `.fake-server/${name}/lock`))
      folder.write(lock, { ...folder.json(lock), pid: process.pid });
    const { outcome, output } = await startCommand(folder, ['.'], preloading(code + PRINT_PROBES));
    expect([await outcome('POST /api/b', {}), output().match(/Probing/g)]).toEqual(['201', ['Probing']]);
  });
});

test('a probe that a killed server has left is answered only once', async () => {
  const folder = folderWith({ 'db.json': {} });
  await startCommand(folder);
  folder.write('.fake-server/db.json/left.probe.tmp', '');
  await expect.poll(() => folder.list('.fake-server/db.json')).toEqual(['lock']);
  await expectNoChangeWhileIdle(folder);
});

test('a stale lock of version 1 is taken over without a probe', async () => {
  const folder = folderWith({ 'db.json': {}, [LOCK]: { version: 1, pid: 1, scope: 'elsewhere', startedAt: null } });
  utimesSync(folder.path(LOCK), 1, 1);
  const { outcome, output } = await startCommand(folder, ['db.json'], preloading(PRINT_PROBES));
  expect([await outcome('POST /api/notes', {}), output()]).toEqual(['201', expect.not.stringContaining('Probing')]);
});

test('a server whose lock was taken refuses writes, and later takes in what the other has answered', async () => {
  const folder = folderWith({ 'db.json': { notes: [], ...PADDING } });
  const first = await startCommand(folder);
  // A server that knows only version 1 does this to a lock that is not touched.
  rmSync(folder.path(LOCK));
  const second = await startCommand(folder);
  expect(await first.outcome('POST /api/notes', { by: 'refused' })).toBe('503 source_locked');
  await second.call('POST /api/notes', { by: 'second' });
  await second.stop('SIGKILL');
  await first.call('POST /api/notes', { by: 'first' });
  await first.stop();
  expect(folder.json().notes).toEqual([
    { id: 0, by: 'second' },
    { id: 1, by: 'first' },
  ]);
});

test('without /proc, the save at exit knows the lock of its own unfinished save', async () => {
  const main = `
    const { create, router } = require(${JSON.stringify(`${ROOT}dist/json-server.js`)});
    const routes = router('db.json');
    const server = create().use(routes).listen(0, '127.0.0.1', () =>
      require('http').request({ host: '127.0.0.1', port: server.address().port, path: '/posts', method: 'POST' }).end());
    const exitWithChange = () => (routes.db.get('notes').insert({}).value(), process.exit());
    const check = () => (require('fs').existsSync('${LOCK}') ? exitWithChange() : setImmediate(check));
    check();`;
  const folder = folderWith({ 'db.json': { notes: [], posts: [] }, 'main.cjs': main });
  expect(await runCommand(folder, [], { bin: 'main.cjs', ...preloading(WITHOUT_PROC) })).toEqual({
    status: 0,
    output: '',
  });
  expect([folder.json().notes.length, folder.list()]).toEqual([1, ['db.json', 'main.cjs']]);
});
