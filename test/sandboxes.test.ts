import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { folderWith } from './support/folder.js';
import { serve, serveData, serveFile } from './support/serve.js';
import { openEventStream, openSocketIo, openWebSocket, subscribe } from './support/sockets.js';

const DATA = { notes: [{ id: 1, by: 'file' }], config: { on: true } };

const LISTENERS = [
  (origin, name) => openWebSocket(origin, `/ws?_sandbox=${name}`),
  (origin, name) => openWebSocket(origin, '/ws', { headers: { cookie: `a=b; sandbox=${name}` } }),
  (origin, name) => openEventStream(origin, '/events', { 'x-sandbox': name }),
  (origin, name) => openSocketIo(origin, { query: { _sandbox: name } }),
  (origin, name) => subscribe(origin, undefined, { connectionParams: { 'X-Sandbox': name } }),
];

test('fifty at once never see each other by REST, GraphQL, jobs or sockets, and the file is unchanged', async () => {
  const server = await serveFile(DATA, { settings: { Jobs: { DelayMs: 0 } } });
  const before = server.folder.read();
  const shared = await openWebSocket(server.origin);
  const jobs: string[] = [];
  const work = async (name, index) => {
    const { call, json, outcome } = inSandbox(server, name);
    const { events } = await LISTENERS[index % LISTENERS.length](server.origin, name);
    await call('POST /api/notes', { by: name });
    await call('POST /graphql', {
      query: `mutation { addNotes(input: { notes: { by: "${name}", ${name}: 1 } }) { notes { id } } }`,
    });
    const { location } = (await call('PATCH /async/notes/1', { by: name })).headers;
    jobs.push(location);
    await expect.poll(() => outcome(`GET ${location}`)).toBe('303');
    await call(`POST /api/${name}`, {});

    expect(await json('/api/notes')).toEqual([
      { id: 1, by: name },
      { id: 2, by: name },
      { id: 3, by: name, [name]: 1 },
    ]);
    const { data } = (await call('POST /graphql', { query: '{ __type(name: "Note") { fields { name } } }' })).json;
    expect(data.__type.fields.map((field) => field.name)).toEqual(['id', 'by', name]);
    await expect
      .poll(() => events.map(({ path }) => path))
      .toEqual(['/api/notes/2', '/api/notes/3', '/api/notes/1', `/api/${name}/0`]);
    expect(await json('/api')).toEqual(['notes', 'config', name]);
    expect((await json('/admin/requests?method=POST&path_contains=api')).map(({ path }) => path)).toEqual([
      '/api/notes',
      `/api/${name}`,
    ]);
  };
  await Promise.all(Array.from({ length: 50 }, (_, index) => work(`box${index}`, index)));

  expect(await inSandbox(server, 'other').outcome(`GET ${jobs[0]}`)).toBe('404 job_not_found');
  expect([await server.outcome(`GET ${jobs[0]}`), await server.json('/api/notes'), shared.events]).toEqual([
    '404 job_not_found',
    DATA.notes,
    [],
  ]);
  await server.server.close();
  expect([server.folder.read(), server.folder.list()]).toEqual([before, ['db.json']]);
});

test('is named by the header, else the query, else the cookie, and an empty name is the shared data', async () => {
  const server = await serveData(DATA);
  for (const name of ['a', 'b', 'é 語'])
    await server.call(`PUT /api/config?_sandbox=${encodeURIComponent(name)}`, { name });
  const nameIn = async (query, headers) => (await server.get(`/api/config${query}`, headers)).json.name;
  expect([
    await nameIn('?_sandbox=b', { 'x-sandbox': 'a' }),
    await nameIn('?_sandbox=b', { cookie: 'sandbox=a' }),
    await nameIn('', { cookie: `mysandbox=a; sandbox=${encodeURIComponent('é 語')}` }),
    await nameIn('', { 'x-sandbox': Buffer.from('é 語').toString('latin1') }),
    await nameIn('', { 'x-sandbox': '', cookie: 'sandbox=a' }),
  ]).toEqual(['a', 'b', 'é 語', 'é 語', undefined]);
  expect([
    await server.ids('/api/notes?_sandbox=a'),
    await inSandbox(server, 'x'.repeat(201)).outcome('GET /api'),
  ]).toEqual([[1], '400 bad_request']);
});

test('starts from the data as first loaded or last edited by hand, or from the seed', async () => {
  const server = await serveFile(DATA);
  await server.call('POST /api/notes', {});
  expect(await inSandbox(server, 'a').ids('/api/notes')).toEqual([1]);
  server.folder.write('db.json', { notes: [{ id: 7 }] });
  expect([await inSandbox(server, 'a').ids('/api/notes'), await inSandbox(server, 'b').ids('/api/notes')]).toEqual([
    [1],
    [7],
  ]);
  await inSandbox(server, 'a').call('POST /admin/reset');
  expect(await inSandbox(server, 'a').ids('/api/notes')).toEqual([7]);

  const seeded = await serveFile(DATA, { seed: folderWith({ 'db.json': { notes: [{ id: 9 }] } }).path() });
  expect([await seeded.ids('/api/notes'), await inSandbox(seeded, 'a').ids('/api/notes')]).toEqual([[1], [9]]);
});

test('is refused past the limit, and dropping one makes room and closes its sockets', async () => {
  const server = await serveData(DATA, { Limits: { Sandboxes: 2 } });
  const outcomes = await Promise.all(
    ['a', 'a', 'b', 'c', 'd'].map((name) => inSandbox(server, name).outcome('GET /api')),
  );
  expect(outcomes.toSorted()).toEqual(['200', '200', '200', '429 too_many_sandboxes', '429 too_many_sandboxes']);
  const { closed } = await openWebSocket(server.origin, '/ws?_sandbox=a');
  await inSandbox(server, 'a').call('DELETE /api/notes/1');
  expect([
    await server.outcome('DELETE /admin/sandboxes/a'),
    await closed,
    await server.outcome('DELETE /admin/sandboxes/a'),
  ]).toEqual(['204', '1008 The sandbox has been dropped.', '404 sandbox_not_found']);
  expect(await inSandbox(server, 'a').ids('/api/notes')).toEqual([1]);
});

test('takes its waiting jobs with it', async () => {
  const server = await serveData(DATA, { Jobs: { DelayMs: 100 } });
  await inSandbox(server, 'a').call('POST /async/notes', {});
  await server.call('DELETE /admin/sandboxes/a');
  const { location } = (await inSandbox(server, 'a').call('PATCH /async/notes/1', { by: 'job' })).headers;
  await expect.poll(() => inSandbox(server, 'a').outcome(`GET ${location}`)).toBe('303');
  expect([await inSandbox(server, 'a').ids('/api/notes'), server.warnings]).toEqual([[1], []]);
});

test('expires when idle, but not while a socket is open', async () => {
  const server = await serveData(DATA, { Limits: { SandboxIdleMs: 100 } });
  const names = async () => (await server.json('/admin/sandboxes')).map(({ name }) => name);
  const { socket } = await openWebSocket(server.origin, '/ws?_sandbox=held');
  await inSandbox(server, 'idle').get('/api');
  await sleep(300);
  await expect.poll(names).toEqual(['held']);
  socket.close();
  await expect.poll(names).toEqual([]);
});

test('holds in a dialect with no prefix, and for the db of middleware', async () => {
  const count = (req, _res, next) => (req.method === 'GET' || req.app.db.get('hits').push({ id: 1 }).write(), next());
  const server = await serve({
    data: { ...DATA, hits: [] },
    middlewares: [count],
    settings: { Api: { Dialect: 'json-server' } },
  });
  await inSandbox(server, 'a').call('POST /notes', {});
  expect(await inSandbox(server, 'a').json('/db')).toMatchObject({ hits: [{ id: 1 }], notes: [{ id: 1 }, { id: 2 }] });
  expect(await server.json('/db')).toEqual({ ...DATA, hits: [] });
});

describe.each([false, true])('accounts, with a credentials file: %s', (hasFile) => {
  const ADA = { email: 'ada@example.com', password: 'secret' };
  const BOB = { email: 'bob@example.com', password: 'secret' };
  const start = () => {
    const CredentialsFile = hasFile ? folderWith().path('passwords.json') : undefined;
    const settings = { Accounts: { Enabled: true, BcryptCost: 4, CredentialsFile }, Access: { users: 600 } };
    return serveFile({ users: [{ id: 1, ...ADA }] }, { settings });
  };
  const tokenOf = async (client, action, login) =>
    bearer((await client.call(`POST /${action}`, login)).json.accessToken);

  test('and their tokens stay in their sandbox', async () => {
    const server = await start();
    const [a, b] = [inSandbox(server, 'a'), inSandbox(server, 'b')];
    const [bobInA, bobOutside] = [await tokenOf(a, 'register', BOB), await tokenOf(server, 'register', BOB)];
    expect(await b.outcome('POST /login', BOB)).toBe('400');
    await tokenOf(b, 'register', BOB);
    const outcomesOf = (token) =>
      Promise.all([a, b, server].map(async (client) => (await client.get('/api/users/2', token)).status));
    expect([await outcomesOf(bobInA), await outcomesOf(bobOutside)]).toEqual([
      [200, 401, 401],
      [401, 401, 200],
    ]);
    expect((await server.get('/api/users/1', await tokenOf(a, 'login', ADA))).status).toBe(401);
    expect((await a.get('/api/users', bobInA)).text).not.toMatch(/password|\$2/);
  });

  test('of the starting data log in once for all sandboxes, and a logout in one holds only there', async () => {
    const server = await start();
    const [a, b, ada] = [inSandbox(server, 'a'), inSandbox(server, 'b'), await tokenOf(server, 'login', ADA)];
    const statuses = () =>
      Promise.all([a, b, server].map(async (client) => (await client.get('/api/users/1', ada)).status));
    await a.call('POST /logout', undefined, ada);
    expect(await statuses()).toEqual([401, 200, 200]);
    await server.call('POST /logout', undefined, ada);
    expect(await statuses()).toEqual([401, 401, 401]);
  });
});

test('needs the same credentials, and is read-only if the server is', async () => {
  const server = await serveData(DATA, { ...secured(), Api: { ReadOnly: true } });
  const [box, token] = [inSandbox(server, 'a'), bearer((await logIn(server)).access_token)];
  expect([
    await box.outcome('GET /api/notes'),
    await box.outcome('GET /api/notes', undefined, token),
    await box.outcome('POST /api/notes', {}, token),
  ]).toEqual(['401 unauthenticated', '200', '403 read_only']);
});

test('that only refused requests have named gives way to a wanted one', async () => {
  const server = await serveData(DATA, { ...secured('apikey'), Limits: { Sandboxes: 1 } });
  const outcomeIn = (name, headers = {}) => inSandbox(server, name).outcome('GET /api', undefined, headers);
  expect([await outcomeIn('a'), await outcomeIn('b', { 'x-api-key': 'local-key' }), await outcomeIn('c')]).toEqual([
    '401 unauthenticated',
    '200',
    '429 too_many_sandboxes',
  ]);
});

test('that is named in the query stays in each Location', async () => {
  const { call, get, origin } = await serveData(DATA, { Jobs: { DelayMs: 0 } });
  expect((await call('POST /api/notes?_sandbox=a', {})).headers.location).toBe(`${origin}/api/notes/2?_sandbox=a`);
  const { location } = (await call('POST /async/notes?_sandbox=a', {})).headers;
  await expect.poll(async () => (await get(location)).headers.location).toBe(`${origin}/api/notes/3?_sandbox=a`);
});
