import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { clientOf } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { jsonServer, serve } from './support/serve.js';
import { graphqlSocket, openSocketIo, openWebSocket } from './support/sockets.js';

const UPGRADE = { connection: 'upgrade', upgrade: 'websocket' };
const books = () => ({ books: [{ id: 1 }] });

describe('a middleware on a request for a socket', () => {
  test.each([
    ['sends a status', (_req, res) => res.sendStatus(401), 401],
    ['sends one and still goes on', (_req, res, next) => (res.status(403).json({}), next()), 403],
    ['throws', () => Promise.reject(Object.assign(new Error('No'), { status: 418 })), 418],
  ])('refuses it if it %s', async (_, middleware, status) => {
    const { raw, origin } = await serve({ data: books(), middlewares: [middleware] });
    for (const path of ['/', '/ws', '/graphql', '/socket.io/?EIO=4&transport=websocket'])
      expect([path, (await raw(path, UPGRADE)).status]).toEqual([path, status]);
    await expect(graphqlSocket(origin).ask('mutation { deleteBooks(input: { id: 1 }) }')).rejects.toBeDefined();
  });

  test("sees its query and its sandbox's data, and can let it through", async () => {
    const guard = (req, res, next) =>
      req.method !== 'GET' || req.app.db.get('books').getById(req.query.key).value() ? next() : res.sendStatus(401);
    const { origin, call } = await serve({ data: books(), middlewares: [guard], rewrites: { '/books': '/api/books' } });
    await call('POST /books?_sandbox=a', {});
    await expect(openWebSocket(origin, '/ws?key=2')).rejects.toThrow('401');
    const listeners = [
      await openWebSocket(origin, '/ws?key=2&_sandbox=a'),
      await openSocketIo(origin, { query: { key: 2, _sandbox: 'a' }, transports: ['websocket'] }),
    ];
    await call('POST /books?_sandbox=a', {});
    await expect.poll(() => listeners.map(({ events }) => events.length)).toEqual([1, 1]);
    expect(await graphqlSocket(origin, {}, '/graphql?key=1').ask('{ booksCount }')).toEqual({
      data: { booksCount: 1 },
    });
  });
});

describe('with REST only', () => {
  async function serveRouter(options) {
    const server = jsonServer.create().use(jsonServer.router(books(), options)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return clientOf(`http://127.0.0.1:${server.address().port}`);
  }

  const starts = {
    'the router': () => serveRouter({ restOnly: true }),
    'the command': () =>
      startCommand(folderWith({ 'db.json': books() }), ['db.json', '--compat', 'json-server', '--rest-only']),
  };

  test.each(Object.entries(starts))('%s has no other way to the data', async (_, start) => {
    const { outcome, ids, call, raw } = await start();
    const reads = [
      'admin',
      'admin/export',
      'admin/mocks',
      'graphql?query={books}',
      'swagger',
      'health',
      'events',
      'socket.io/',
      '666/books',
    ];
    for (const line of [...reads.map((path) => `GET /${path}`), 'POST /admin/reset', 'DELETE /async/books/1'])
      expect([line, await outcome(line, line.startsWith('POST') ? {} : undefined)]).toEqual([line, '404']);
    expect((await raw('/graphql', UPGRADE)).status).toBe(404);
    expect((await raw('/', { accept: 'text/html' })).text).not.toContain('dashboard');
    await call('POST /books', {}, { 'x-sandbox': 'a', 'x-simulate-status': '500' });
    expect(await ids('/books')).toEqual([1, 2]);
  });

  test('the router has them by default', async () => {
    expect(await (await serveRouter({})).json('/admin/export')).toEqual(books());
  });

  test('mocks stay, under a prefix too', async () => {
    const { outcome } = await serve({ mocks: { '/status': 1 }, settings: { Api: { RestOnly: true } } });
    expect([
      await outcome('GET /status', undefined, { 'x-backstage': '1' }),
      await outcome('GET /admin/mocks'),
    ]).toEqual(['200', '404 route_not_found']);
  });
});
