import { buildSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured, USERS } from './support/auth.js';
import { inSandbox, JSON_PATCH } from './support/client.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData, serveFile } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const DATA = { notes: [{ id: 1 }], users: [{ id: 1 }], config: { on: true } };
const WITH_ACCOUNTS = { Accounts: { Enabled: true, BcryptCost: 4 }, Authentication: { Users: USERS } };
const ADA = { email: 'ada@example.com', password: 'hunter2, &more' };

describe.each([undefined, 'box'])('in the sandbox %s', (name) => {
  const start = async (content: any = DATA, settings?) => {
    const server = await serveFile(content, { settings });
    return { ...server, ...inSandbox(server, name ?? '') };
  };

  test('a reset brings back all the data or some resources, and says so', async () => {
    const { call, json, outcome, origin, folder } = await start();
    for (const resource of ['notes', 'users', 'extra']) await call(`POST /api/${resource}`, {});
    const { events } = await openWebSocket(origin, `/ws?_sandbox=${name ?? ''}`);
    expect([
      await outcome('POST /admin/reset?resources=notes'),
      await outcome('POST /admin/reset?resource=note'),
    ]).toEqual(['400 invalid_query', '404 resource_not_found']);
    await call('POST /admin/reset?resource=notes&resource=extra');
    expect(Object.entries(await json('/admin/export'))).toEqual(
      Object.entries({ ...DATA, users: [{ id: 1 }, { id: 2 }] }),
    );
    expect([await outcome('POST /admin/reset'), await json('/admin/export'), folder.json()]).toEqual([
      '200',
      DATA,
      DATA,
    ]);
    await expect.poll(() => events.map(({ path }) => path)).toEqual(['/api/notes', '/api/extra', '/api/users']);
  });

  test('an export and a snapshot keep every digit and the order of keys', async () => {
    const text =
      '{\n  "b": [\n    {\n      "id": 4634045604195569664,\n      "2": 1,\n      "1": 2\n    }\n  ],\n  "7": {},\n  "__proto__": []\n}\n';
    const { call, get } = await start(text);
    await call('PUT /admin/snapshots/x');
    await call('POST /api', { other: [] });
    await call('POST /admin/snapshots/x/restore');
    expect(await get('/admin/export')).toMatchObject({
      text,
      headers: { 'content-disposition': 'attachment; filename="db.json"' },
    });
  });

  test('snapshots are taken, replaced, listed, restored any number of times, and deleted', async () => {
    const { call, ids, json, outcome } = await start(DATA, { Limits: { Snapshots: 1 } });
    const path = `/admin/snapshots/${encodeURIComponent('a/b é')}`;
    expect(await outcome(`PUT ${path}`)).toBe('201');
    await call('POST /api/notes', {});
    expect([await outcome(`PUT ${path}`), await outcome('PUT /admin/snapshots/more')]).toEqual([
      '200',
      '429 too_many_snapshots',
    ]);
    for (const write of ['POST /api/notes', 'PUT /api/notes/1', 'DELETE /api/notes/2']) {
      await call(write, { changed: true });
      expect([await outcome(`POST ${path}/restore`), await json('/api/notes')]).toEqual([
        '200',
        [{ id: 1 }, { id: 2 }],
      ]);
    }
    expect(await json('/admin/snapshots')).toEqual([{ name: 'a/b é', createdAt: expect.any(String), shared: !name }]);
    expect([
      await outcome(`GET ${path}`),
      await outcome(`DELETE ${path}`),
      await outcome(`POST ${path}/restore`),
      await ids('/api/notes'),
    ]).toEqual(['405 method_not_allowed', '204', '404 snapshot_not_found', [1, 2]]);
  });

  test("a snapshot brings back passwords, shows none, and ends the token of an id that is now another's", async () => {
    const server = await start(DATA, WITH_ACCOUNTS);
    const operator = bearer((await logIn(server)).access_token);
    const admin = (line) => server.call(line, undefined, operator);
    await server.call('POST /register', ADA);
    await admin('PUT /admin/snapshots/ada');
    await admin('POST /admin/reset');
    const eve = (await server.call('POST /register', { ...ADA, email: 'eve@example.com' })).json;
    await admin('POST /admin/snapshots/ada/restore');
    expect([eve.user.id, (await server.call('POST /login', ADA)).json.user.id]).toEqual([2, 2]);
    expect(await server.outcome('POST /logout', undefined, bearer(eve.accessToken))).toBe('401 unauthenticated');
    expect((await admin('GET /admin/export')).text).not.toMatch(/password|\$2/);
  });

  test('a read-only server takes no snapshot, and does not reset', async () => {
    const { outcome } = await start(DATA, { Api: { ReadOnly: true } });
    expect([
      await outcome('PUT /admin/snapshots/a'),
      await outcome('POST /admin/snapshots/a/restore'),
      await outcome('POST /admin/reset'),
    ]).toEqual(['403 read_only', '404 snapshot_not_found', '403 read_only']);
  });

  test('the simulation is read and changed, there alone, and spares admin and backstage requests', async () => {
    const server = await start();
    const { call, json, outcome } = server;
    const changed = await call('PUT /admin/simulate', { Error: { Enabled: true, Probability: 100, Statuses: [418] } });
    expect([changed.json, changed.json.Delay.Enabled]).toEqual([await json('/admin/simulate'), false]);
    expect([
      await outcome('GET /api/notes'),
      await outcome('GET /api/notes', undefined, { 'x-backstage': '1' }),
    ]).toEqual(['418 simulated_error', '200']);
    expect(await inSandbox(server, 'other').outcome('GET /api/notes')).toBe('200');
    await call('PUT /admin/simulate', {});
    expect(await outcome('GET /api/notes')).toBe('200');
  });
});

test.each([
  [{ Error: { Probability: 101 } }, 'Simulate.Error.Probability must be a percentage'],
  [{ Eror: {} }, 'The nearest is Simulate.Error'],
  [{ Delay: { Enabled: true, MinMs: 9, MaxMs: 1 } }, 'must not be below MinMs'],
  [[], 'not an array'],
  [{ Delay: { Paths: ['x'.repeat(5000)] } }, 'must fit in'],
])('bad simulation rules are refused with the cause (%#)', async (rules, cause) => {
  const { call } = await serveData(DATA);
  expect(await call('PUT /admin/simulate', rules)).toMatchObject({
    status: 400,
    json: { detail: expect.stringContaining(cause) },
  });
});

test('a pattern of many stars cannot hold the server up', async () => {
  const { call, outcome } = await serveData(DATA);
  await call('PUT /admin/simulate', { Error: { Enabled: true, Probability: 100, Paths: [`${'*a'.repeat(40)}b`] } });
  expect(await outcome(`GET /api/${'a'.repeat(200)}`)).toBe('404 resource_not_found');
});

test('a shared snapshot outlasts a restart, and is a fixture for every sandbox', async () => {
  const first = await serveFile(DATA);
  await first.call('POST /api/notes', {});
  await first.call('PUT /admin/snapshots/two');
  await first.call('DELETE /api/notes/1');
  await first.server.close();
  const server = await serve({ source: first.folder.path() });
  const box = inSandbox(server, 'a');
  await box.call('PUT /admin/snapshots/own');
  expect([
    await box.outcome('POST /admin/snapshots/two/restore'),
    await box.outcome('DELETE /admin/snapshots/two'),
  ]).toEqual(['200', '403 forbidden']);
  expect([
    await box.ids('/api/notes'),
    await server.ids('/api/notes'),
    await server.outcome('POST /admin/snapshots/own/restore'),
  ]).toEqual([[1, 2], [2], '404 snapshot_not_found']);
});

describe('who may use a route', () => {
  const FOR_TESTERS = [
    'POST /admin/reset',
    'GET /admin/requests',
    'DELETE /admin/requests',
    'GET /admin/simulate',
    'PUT /admin/simulate',
  ];
  const ALL = [
    ...FOR_TESTERS,
    ...['export', 'types.ts', 'schema.graphql', 'sandboxes', 'snapshots', 'backups'].map(
      (name) => `GET /admin/${name}`,
    ),
    'PUT /admin/snapshots/a',
    'POST /admin/snapshots/a/restore',
    'DELETE /admin/snapshots/a',
    'POST /admin/reload',
    'DELETE /admin/sandboxes/box',
  ];
  async function allowedFor(client, headers = {}) {
    const allowed: string[] = [];
    for (const line of ALL) {
      const { status } = await client.call(line, line.startsWith('PUT') ? {} : undefined, headers);
      if (status < 400) allowed.push(line);
      else expect([401, 403]).toContain(status);
    }
    return allowed;
  }

  test('with authentication, only an operator', async () => {
    const server = await serveData(DATA, secured());
    const operator = bearer((await logIn(server)).access_token);
    expect([
      await allowedFor(server),
      await allowedFor(inSandbox(server, 'box')),
      await allowedFor(server, operator),
    ]).toEqual([[], [], ALL]);
  });

  test('with accounts alone, also anyone who steers a sandbox', async () => {
    const server = await serveData(DATA, WITH_ACCOUNTS);
    const account = bearer((await server.call('POST /register', ADA)).json.accessToken);
    expect([
      await allowedFor(server),
      await allowedFor(server, account),
      await allowedFor(inSandbox(server, 'box')),
    ]).toEqual([[], [], [...FOR_TESTERS, 'DELETE /admin/sandboxes/box']]);
  });
});

describe('the request log', () => {
  test('tells what was sent and answered, also where the body was never read', async () => {
    const { call, json, outcome } = await serveData(DATA);
    await call('POST /api/notes?x=1', { text: 'a' }, { 'x-trace': '7' });
    await call('POST /api/notes', { text: 'b' }, { 'x-simulate-status': '503' });
    await call('POST /api/notes', { text: 'c'.repeat(70_000) });
    await call('GET /api/notes', undefined, { 'x-backstage': '1' });
    const [first, second, third, ...others] = await json('/admin/requests');
    expect(first).toMatchObject({
      id: 1,
      method: 'POST',
      path: '/api/notes',
      query: 'x=1',
      status: 201,
      durationMs: expect.any(Number),
      headers: { 'x-trace': '7' },
      requestBody: { text: 'a' },
      responseBody: { id: 2 },
    });
    expect([second.status, second.requestBody, third.requestBody.length, others]).toEqual([
      503,
      { text: 'b' },
      2001,
      [],
    ]);
    expect((await json('/admin/requests?requestBody.text=b&status_gte=500')).map(({ id }) => id)).toEqual([2]);
    expect([await outcome('DELETE /admin/requests'), await json('/admin/requests')]).toEqual(['204', []]);
  });

  test('keeps the last thousand', async () => {
    const { get, ids } = await serveData(DATA);
    for (let round = 0; round < 21; round++) await Promise.all(Array.from({ length: 50 }, () => get('/api/config')));
    expect(await ids('/admin/requests')).toEqual(Array.from({ length: 1000 }, (_, index) => 51 + index));
  });

  test('masks by whole words, and leaves ordinary data as it was sent', async () => {
    const { call, json } = await serveData(DATA);
    const plain = {
      title: 'The Secret: a novel',
      secretary: 'Bob',
      cookies: 3,
      maxTokens: 5,
      passwordless: true,
      author: 'Ada',
    };
    await call(
      'POST /api/notes?keyword=x&passengers=2&key=k',
      { ...plain, user_pass: 'a', newPw: 'b', url: 'postgres://u:c@h/db' },
      { 'x-auth-key': 'd' },
    );
    await call('POST /graphql', { query: 'query ($p: String) { users(password: $p) { id } }', variables: { p: 'e' } });
    expect(await json('/admin/requests')).toMatchObject([
      {
        query: 'keyword=x&passengers=2&key=***',
        headers: { 'x-auth-key': '***' },
        requestBody: { ...plain, user_pass: '***', newPw: '***', url: 'postgres://u:***@h/db' },
      },
      { requestBody: { variables: { p: '***' } } },
    ]);
  });

  test('shows no secret, wherever it was', async () => {
    const server = await serveData(DATA, {
      ...WITH_ACCOUNTS,
      Accounts: { ...WITH_ACCOUNTS.Accounts, RequestFields: { Password: 'pin' } },
    });
    const { call } = server;
    const { password } = ADA;
    const { accessToken } = (await call('POST /register', ADA)).json;
    const form = new FormData();
    form.set('password', password);
    for (const body of [
      new URLSearchParams(ADA),
      form,
      { ...ADA, more: 'x'.repeat(3000) },
      `{"password": "${password}`,
    ])
      await call('POST /login', body);
    await call('POST /auth/login', { id: 'x', pin: password });
    await call('POST /auth/login', new URLSearchParams({ id: 'x', pin: password }));
    await call('PATCH /api/users/2', [{ op: 'replace', path: '/password', value: password }], {
      'content-type': JSON_PATCH,
      ...bearer(accessToken),
    });
    for (const more of ['', ' '.repeat(3000)])
      await call('POST /graphql', {
        query: `mutation { addUsers(input: { users: { password: "${password}" } }) { users { id } } } ${more}`,
      });
    await call(`GET /api/notes?access_token=${accessToken}`, undefined, {
      'x-api-key': 'hunter2',
      cookie: 'id=hunter2',
    });
    const { text, json } = await server.get('/admin/requests', bearer((await logIn(server)).access_token));
    expect([json.length, json[0].requestBody.email]).toEqual([12, ADA.email]);
    expect(text).not.toMatch(/hunter2|&more|change-me|eyJ/);
  });
});

test('the routes and --print describe the data alike, beside a running server', async () => {
  const folder = folderWith({ 'db.json': DATA });
  const server = await startCommand(folder);
  const printed = async (kind) => (await runCommand(folder, ['db.json', '--print', kind])).output;
  expect(await printed('types')).toBe((await server.get('/admin/types.ts')).text);
  expect(await printed('graphql')).toBe((await server.get('/admin/schema.graphql')).text);
  expect(buildSchema(await printed('graphql')).getType('Note')).toBeDefined();
  expect(JSON.parse(await printed('openapi')).paths).toEqual((await server.json('/swagger/v1/swagger.json')).paths);
  expect(await printed('yaml')).toContain('Allowed choices are types, graphql, openapi');
});

test("the dashboard has the root unless a static folder has an index, and leaves an app's own admin pages alone", async () => {
  const page = { accept: 'text/html' };
  const isDashboard = async ({ get }, path, headers = page) =>
    (await get(path, headers)).text.includes('id="dashboard"');
  const plain = await serveData(DATA);
  const withApp = await serve({ data: DATA, serve: folderWith({ 'index.html': 'app' }).root });
  const unprefixed = await serveData(DATA, { Api: { Route: '' } });
  expect([
    await isDashboard(plain, '/'),
    await isDashboard(withApp, '/admin/'),
    await isDashboard(unprefixed, '/'),
  ]).toEqual([true, true, true]);
  expect([
    (await withApp.get('/', page)).text,
    (await withApp.get('/admin/users', page)).text,
    await unprefixed.json('/'),
  ]).toEqual(['app', 'app', Object.keys(DATA)]);
});
