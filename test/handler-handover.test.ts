import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf } from './support/client.js';
import { folderWith, PADDING } from './support/folder.js';
import { NEEDS_SYMLINKS } from './support/platform.js';
import { library, serve } from './support/serve.js';
import { openEventStream } from './support/sockets.js';

async function hostHandler(options) {
  const warnings: string[] = [];
  const handler = library.createHandler({ onWarning: (line) => warnings.push(line), ...options });
  const server = createServer(handler).listen(0, '127.0.0.1');
  onTestFinished(() => (server.close().closeAllConnections(), handler.close()));
  await once(server, 'listening');
  return { ...clientOf(`http://127.0.0.1:${(server.address() as any).port}`), handler, warnings };
}

test('two handlers with the same options share a file, until both are closed', async () => {
  const folder = folderWith({ 'db.json': { notes: [] } });
  const [first, second] = await Promise.all([1, 2].map(() => hostHandler({ source: folder.path() })));
  const { events } = await openEventStream(first.origin);
  await second.call('POST /api/notes', {});
  await first.call('POST /api/notes', {});
  await expect.poll(() => events).toHaveLength(2);
  await second.handler.close();
  expect(await first.outcome('POST /api/notes', {})).toBe('201');
  await first.handler.close();
  expect([folder.json().notes.length, folder.list(), first.warnings, second.warnings]).toEqual([
    3,
    ['db.json'],
    [],
    [],
  ]);
});

test(
  'a new handler has its own options, and the requests and jobs of the old one are not lost',
  NEEDS_SYMLINKS,
  async () => {
    const folder = folderWith({ 'db.json': { notes: [], ...PADDING } });
    symlinkSync(folder.path(), folder.path('link.json'));
    let arrive, release;
    const [arrived, released] = [new Promise((done) => (arrive = done)), new Promise((done) => (release = done))];
    const hold = (req, _res, next) => (req.body.isSlow ? (arrive(), released.then(() => next())) : next());
    const old = await hostHandler({ source: folder.path(), middlewares: [hold], settings: { Jobs: { DelayMs: 500 } } });
    await old.call('POST /async/notes', { by: 'job' });
    const slow = old.outcome('POST /api/notes', { isSlow: true });
    await arrived;
    const fresh = await hostHandler({ source: folder.path('link.json'), settings: { Api: { Route: 'v2' } } });
    release();
    expect(await slow).toBe('201');
    await expect.poll(() => fresh.ids('/v2/notes')).toEqual([0, 1]);
  },
);

test('handlers with different options take turns, lose no write, and say so', async () => {
  const folder = folderWith({ 'notes.json': [] });
  const ofFile = await hostHandler({ source: folder.path('notes.json') });
  const ofFolder = await hostHandler({ source: folder.root });
  const writes = Array.from({ length: 8 }, (_, index) => [ofFile, ofFolder][index % 2].outcome('POST /api/notes', {}));
  expect(await Promise.all(writes)).toEqual(Array(8).fill('201'));
  expect(folder.json('notes.json')).toHaveLength(8);
  expect(ofFile.warnings).toEqual([expect.stringContaining('take turns')]);
});

test('a handler that saves nothing keeps its own data, and a server is not displaced', async () => {
  const source = folderWith({ 'db.json': { notes: [] } }).path();
  const inMemory = await hostHandler({ source, inMemory: true });
  await inMemory.call('POST /api/notes', {});
  const saving = await hostHandler({ source });
  expect([await saving.ids('/api/notes'), await inMemory.ids('/api/notes')]).toEqual([[], [0]]);
  await saving.handler.close();
  await serve({ source });
  await expect(library.createHandler({ source }).ready).rejects.toThrow('is in use by process');
});

test.each([
  ['GET /socket.io/?EIO=4&transport=polling', 'used'],
  ['GET /socket.io/?EIO=4&transport=polling', 'unused'],
  ['GET /graphql?query={__typename}', 'used'],
  ['GET /graphql?query={__typename}', 'unused'],
])('a closed handler gives an error for %s, which was %s before', async (request, use) => {
  const { call, handler } = await hostHandler({ data: { notes: [] } });
  if (use === 'used') expect((await call(request)).status).toBe(200);
  await handler.close();
  const { status, text } = await call(request);
  expect([status, text]).toEqual([503, expect.stringContaining('"code":"shutting_down"')]);
});
