import { describe, expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { clientOf } from './support/client.js';
import { ADA, DATA, DEMO } from './support/openid.js';
import { library, serveData } from './support/serve.js';

const { connect } = library;

describe.each([
  ['an open server', {}, {}],
  ['json-server 1', { Api: { Dialect: 'json-server-1', Route: 'api' } }, {}],
  ['wrapped lists', { Api: { UseResultObject: true } }, {}],
  ['the preset laravel', { Api: { Dialect: 'laravel', Route: 'api' } }, {}],
  [
    'tokens and moved routes',
    { ...secured('token', { TokenRoute: 'oauth/token' }), Admin: { Route: 'ops' } },
    { ...DEMO, adminRoute: 'ops', tokenRoute: 'oauth/token' },
  ],
  ['an API key', secured('apikey'), { headers: { 'X-API-KEY': 'local-key' } }],
])('with %s', (_, settings, options: any) => {
  test.each(['createServer', 'connect'])('every method of %s works in a sandbox', async (way) => {
    const { server } = await serveData(DATA, settings);
    const sandbox = await (way === 'connect' ? connect(`${server.url}/`, options) : server).sandbox('Zoë 日本/1');
    await sandbox.expireTokens();
    const credentials = options.username ? (await sandbox.login(DEMO)).headers : options.headers;
    const app = clientOf(sandbox.url, { ...sandbox.headers, ...credentials });
    const statusOf = async (path) => (await app.get(path)).status;

    const mock = await sandbox.mock('GET /api/notes', { statusCode: 503 });
    expect(await statusOf('/api/notes')).toBe(503);
    await mock.remove();
    await sandbox.simulate({ Error: { Enabled: true, Times: 1, Statuses: [429] } });
    expect([await statusOf('/api/notes'), await statusOf('/api/notes')]).toEqual([429, 200]);

    await sandbox.generate({ users: 3 }, { seed: 2 });
    await sandbox.takeSnapshot('three users');
    await sandbox.reset();
    expect(await statusOf('/api/users/3')).toBe(404);
    await sandbox.restoreSnapshot('three users');
    expect([await statusOf('/api/users/3'), await sandbox.listSnapshots()]).toMatchObject([
      200,
      [{ name: 'three users' }],
    ]);
    await sandbox.deleteSnapshot('three users');

    await sandbox.clearRequests();
    const waiting = sandbox.waitForRequest({
      method: 'post',
      path: /notes$/,
      requestBody: { tags: ['a'] },
      query: { draft: 1 },
    });
    await app.call('POST /api/notes', { tags: ['a'] });
    await app.call('POST /api/notes?draft=1', { text: 'b', tags: ['a'] });
    expect([(await waiting).requestBody.text, (await sandbox.requests()).length, await server.requests()]).toEqual([
      'b',
      2,
      [],
    ]);
    await sandbox.close();
  });
});

test("under access rules alone, a sandbox needs no operator, and shows a user's own requests after a login", async () => {
  const { origin } = await serveData(DATA, { Accounts: { Enabled: true, BcryptCost: 4 }, Access: { notes: 600 } });
  const sandbox = await connect(origin).sandbox();
  const { headers } = await sandbox.login(ADA.username, ADA.password);
  await clientOf(origin, headers).call('POST /api/notes', { text: 'mine' });
  expect((await sandbox.waitForRequest({ method: 'POST' })).requestBody).toEqual({ text: 'mine' });
  await sandbox.close();
  await expect(connect(origin).reset()).rejects.toThrow('No operator exists');
});

test('a wait that times out lists the nearest requests', async () => {
  const { server, call } = await serveData(DATA);
  const wait = () =>
    server.waitForRequest({ method: 'POST', path: '/api/notes', requestBody: { text: 'a' } }, { timeout: 50 });
  await expect(wait()).rejects.toThrow('The log is empty');
  await call('GET /health');
  await call('POST /api/notes', { text: 'b' });
  await call('GET /api/users');
  await expect(wait()).rejects.toThrow(
    /nearest of 3:\n {2}POST \/api\/notes \(201\): requestBody is \{ text: 'b' \}\n {2}GET \/api\/users/,
  );
});

test('a mistake gets an error that names it', async () => {
  const { server } = await serveData(DATA, secured());
  await expect(server.mock('GET /a', { status: 500 })).rejects.toThrow('no field "status"');
  await expect(server.requests({ url: '/a' })).rejects.toThrow('no field "url"');
  await expect(server.login('demo', 'wrong')).rejects.toThrow('password is wrong');
  await expect(connect(server.url).sandbox()).rejects.toThrow('401');
  expect(() => connect('localhost:3000')).toThrow('http(s) URL');
  await server.close();
  await expect(server.requests()).rejects.toThrow('Cannot reach');
});

test('the log finds a request by a field of a long body or by a parameter, and keeps only the newest long bodies', async () => {
  const { call, json } = await serveData(DATA, { Api: { DiscardWrites: true } });
  for (let n = 0; n < 80; n++)
    await call(`POST /api/notes?n=${n}&token=hunter2`, { text: 'x'.repeat(60_000), n, password: 'hunter2' });
  const [last] = await json('/admin/requests?requestBody.n=79');
  const [first] = await json('/admin/requests?queryParams.n=0');
  expect([last.queryParams, last.requestBody.password, first.requestBody.length]).toEqual([
    { n: '79', token: '***' },
    '***',
    2001,
  ]);
});

test('a test of a renewal can expire tokens, and still finds bodies and forms by their fields', async () => {
  const { origin, call } = await serveData(DATA, {
    Accounts: { Enabled: true, BcryptCost: 4 },
    Access: { notes: 600 },
  });
  const sandbox = await connect(origin).sandbox();
  const { headers, refresh_token } = await sandbox.login(ADA);
  await call('POST /api/notes', { text: 'mine' }, headers);
  await sandbox.expireTokens();
  await call('POST /token', new URLSearchParams({ grant_type: 'refresh_token', refresh_token }), sandbox.headers);
  const filters = [{ text: 'mine' }, { grant_type: 'refresh_token' }].map((requestBody) =>
    sandbox.requests({ requestBody }),
  );
  expect(await Promise.all(filters)).toMatchObject([[{ status: 201 }], [{ status: 200 }]]);
});

test('a mock with times and a condition leaves other requests to the data, and can be removed after a reset', async () => {
  const { server, outcome, json } = await serveData({ notes: [] });
  const mock = await server.mock('POST /api/notes', {
    times: 1,
    responses: [{ when: { body: { text: 'x' } }, statusCode: 500 }],
  });
  const post = (text) => outcome('POST /api/notes', { text });
  expect([await post('y'), await post('x'), await post('x'), await json('/api/notes')]).toMatchObject([
    '201',
    '500',
    '201',
    [{ text: 'y' }, { text: 'x' }],
  ]);
  await server.reset();
  await expect(mock.remove()).resolves.toBeUndefined();
});
