import { hashSync } from 'bcryptjs';
import { describe, expect, test } from 'vitest';
import { bearer, secured, USERS } from './support/auth.js';
import { JSON_PATCH } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveFile } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const ADA = { email: 'ada@example.test', password: 'secret' };
const OLD_HASH = hashSync('old-secret', 4).replace('$2b$', '$2a$');
const DATA = { users: [{ id: 1, email: 'old@example.test', password: OLD_HASH, name: 'Old' }] };
const HASH = expect.stringMatching(/^\$2b\$04\$.{53}$/);
const on = (more = {}, others = {}) => ({ Accounts: { Enabled: true, BcryptCost: 4, ...more }, ...others });
const serveAccounts = (more?, others?) => serveFile(DATA, { settings: on(more, others) });
const claimsOf = (token) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());

describe('as json-server-auth', () => {
  test.each(['/register', '/signup', '/api/users', '/api/600/users'])('%s registers', async (path) => {
    const { call, folder } = await serveAccounts();
    const { status, json } = await call(`POST ${path}`, { ...ADA, age: 36 });
    expect([status, json.user]).toEqual([201, { id: 2, email: ADA.email, age: 36 }]);
    const claims = claimsOf(json.accessToken);
    expect(claims).toMatchObject({ sub: '2', email: ADA.email, exp: claims.iat + 3600 });
    expect(folder.json().users[1]).toEqual({ ...json.user, password: HASH });
    for (const login of ['/login', '/signin'])
      expect(await call(`POST ${login}`, ADA)).toMatchObject({ status: 200, json: { user: json.user } });
  });

  test.each([
    ['/register', { email: ADA.email }, 'Email and password are required'],
    ['/login', undefined, 'Email and password are required'],
    ['/register', { ...ADA, email: 'ada' }, 'Email format is invalid'],
    ['/register', { ...ADA, password: 'abc' }, 'Password is too short'],
    ['/register', { ...ADA, password: 'é'.repeat(37) }, 'Password is too long'],
    ['/register', { ...ADA, email: 'old@example.test' }, 'Email already exists'],
    ['/login', ADA, 'Cannot find user'],
    ['/login', { email: 'old@example.test', password: OLD_HASH }, 'Incorrect password'],
  ])('%s with %j is %j', async (path, body, reason) => {
    expect(await (await serveAccounts()).call(`POST ${path}`, body)).toMatchObject({ status: 400, json: reason });
  });

  test('of registrations that race for an email, one wins', async () => {
    const { outcome } = await serveAccounts();
    expect((await Promise.all([1, 2, 3].map(() => outcome('POST /register', ADA)))).toSorted()).toEqual([
      '201',
      '400',
      '400',
    ]);
  });
});

describe('as json-data-server', () => {
  test.each(['id', 'username'])('a name as %s goes through its whole life', async (field) => {
    const { call, get, folder, origin } = await serveAccounts({}, { Access: { users: 600 } });
    const post = (action, body, headers?) => call(`POST /auth/${action}`, { [field]: 'ada', ...body }, headers);
    const first = (await post('register', { password: 'secret', age: 36 })).json;
    expect(Object.keys(first)).toEqual(['access_token', 'refresh_token']);
    expect(folder.json().users[1]).toEqual({ id: 2, [field]: 'ada', age: 36, password: HASH });
    expect([
      (await post('register', { password: 'secret' })).json,
      (await post('login', { password: 'wrong' })).status,
    ]).toEqual(['User already exists', 400]);

    const second = (await post('refresh', first)).json;
    expect([(await post('refresh', first)).status, (await post('check', second)).json]).toEqual([400, { valid: true }]);
    expect((await post('check', { ...second, [field]: 1 })).json).toMatchObject({ valid: false });
    const { closed } = await openWebSocket(origin, `/ws?access_token=${second.access_token}`);
    const third = (await post('password', { password: 'secret', newpassword: 'better' })).json;
    await closed;
    expect([
      (await post('check', second)).json.valid,
      (await post('refresh', second)).status,
      (await post('login', { password: 'better' })).status,
    ]).toEqual([false, 400, 200]);

    expect((await get('/api/users', bearer(third.access_token))).json).toHaveLength(1);
    await post('logout', {}, bearer(third.access_token));
    expect((await get('/api/users', bearer(third.access_token))).status).toBe(401);
  });

  test('routes, fields, patterns and the clock follow the settings', async () => {
    const settings = {
      Routes: { AuthRegister: 'join', Login: '' },
      RequestFields: { Name: ['login'], Password: 'pin' },
      ResponseFields: { AccessToken: 'jwt' },
      NamePattern: '^[a-z]+$',
      PasswordPattern: String.raw`^\d+$`,
    };
    const { call, outcome } = await serveAccounts(settings, { Authentication: { TokenLifetimeSeconds: 1 } });
    const join = async (login, pin) => (await call('POST /join', { login, pin })).json;
    expect([
      await join('Ada', '1234'),
      await join('ada', 'abcd'),
      await outcome('POST /login', ADA),
      await outcome('POST /~accounts', {}),
    ]).toEqual(['Invalid user name', 'Invalid password', '404 route_not_found', '404 route_not_found']);
    const { jwt } = await join('ada', '1234');
    await expect
      .poll(async () => (await call('POST /auth/check', { access_token: jwt })).json)
      .toEqual({ valid: false, reason: 'jwt expired' });
  });
});

test.each([
  ['PATCH /api/users/1', { password: 'fresh' }],
  ['PUT /api/users/1', { email: 'old@example.test', password: 'fresh' }],
  ['PATCH /api/users/1', [{ op: 'replace', path: '/password', value: 'fresh' }], { 'content-type': JSON_PATCH }],
  ['PATCH /async/users/1', { password: 'fresh' }],
  ['POST /graphql', { query: 'mutation { updateUsers(input: { id: 1, patch: { password: "fresh" } }) }' }],
])('a password written by %s is hashed, and not shown (%#)', async (line, body, headers?) => {
  const { call, folder, outcome } = await serveAccounts({}, { Jobs: { DelayMs: 0 } });
  expect((await call(line, body, { ...headers, prefer: 'return=representation' })).text).not.toMatch(/fresh|\$2/);
  await expect.poll(() => folder.json().users[0].password).toEqual(HASH);
  // A job's write shows in the file a moment before it is synced and served.
  await expect.poll(() => outcome('POST /login', { email: 'old@example.test', password: 'fresh' })).toBe('200');
});

test('a write with no password keeps the hash, and its line in the file', async () => {
  const { call, folder, outcome } = await serveAccounts();
  const before = folder.read();
  await call('PUT /api/users/1', { email: 'old@example.test', name: 'New', password: '' });
  expect(folder.read()).toBe(before.replace('"Old"', '"New"'));
  expect(await outcome('POST /token', { username: 'old@example.test', password: 'old-secret' })).toBe('200');
});

test("a deleted account's tokens end, and its id is never given again, also after a restart", async () => {
  const folder = folderWith({
    'db.json': DATA,
    'appsettings.json': on({}, { Api: { UpsertOnPut: true }, Access: { notes: 660 } }),
  });
  const first = await startCommand(folder);
  const { accessToken } = (await first.call('POST /register', ADA)).json;
  const { closed } = await openWebSocket(first.origin, `/ws?access_token=${accessToken}`);
  await first.call('DELETE /api/users/2');
  await first.call('DELETE /api/users/1');
  await closed;
  await first.stop('SIGKILL');
  const { call, outcome } = await startCommand(folder);
  expect([await outcome('POST /api/notes', {}, bearer(accessToken)), await outcome('PUT /api/users/2', {})]).toEqual([
    '401 unauthenticated',
    '409 id_taken',
  ]);
  const ids: unknown[] = [];
  for (const email of ['a@example.test', 'b@example.test'])
    ids.push((await call('POST /register', { ...ADA, email })).json.user.id);
  expect(ids).toEqual([0, 3]);
});

test('a reset brings back the old hashes and ids, and not the tokens', async () => {
  const { call, server, outcome, folder } = await serveAccounts({}, { Access: { notes: 660 } });
  const { accessToken } = (await call('POST /register', ADA)).json;
  await call('PATCH /api/users/1', { password: 'fresh' });
  await server.reset();
  expect(folder.json()).toEqual(DATA);
  expect([
    (await call('POST /register', ADA)).json.user.id,
    await outcome('POST /api/notes', {}, bearer(accessToken)),
  ]).toEqual([2, '401 unauthenticated']);
});

test('only an operator gives roles, which count at once', async () => {
  const { call, outcome } = await serveAccounts(
    {},
    { Authentication: { Users: USERS }, Access: { notes: { Write: ['editor'] } } },
  );
  const own = bearer((await call('POST /register', ADA)).json.accessToken);
  const operator = { authorization: `Basic ${btoa('demo:change-me')}` };
  expect([
    await outcome('POST /register', { ...ADA, email: 'b@example.test', roles: ['editor'] }),
    await outcome('PATCH /api/users/2', { roles: ['editor'] }, own),
    await outcome('POST /api/notes', {}, own),
    await outcome('POST /admin/reload', undefined, own),
    await outcome('POST /api', {}, own),
    await outcome('POST /admin/reload'),
    await outcome('PATCH /api/users/2', { roles: ['editor'] }, operator),
    await outcome('PUT /api/users/2', { email: ADA.email }, own),
    await outcome('POST /api/notes', {}, own),
    await outcome('POST /admin/reload', undefined, operator),
  ]).toEqual([...Array.from({ length: 5 }, () => '403 forbidden'), '401 unauthenticated', '204', '204', '201', '200']);
});

test('with a credentials file, the data holds no hash, and the file is not served', async () => {
  const folder = folderWith({
    'db.json': { users: [{ id: 'old' }] },
    'passwords.json': { passwords: [{ sub: 'old', password: OLD_HASH }] },
  });
  const { call, outcome, server } = await serve({
    source: folder.path(),
    serve: folder.root,
    settings: on({ CredentialsFile: folder.path('passwords.json') }),
  });
  await call('POST /auth/register', { id: 'ada', password: 'secret' });
  const logIn = (id, password) => outcome('POST /auth/login', { id, password });
  expect([
    await logIn('old', 'old-secret'),
    await logIn('ada', 'secret'),
    await outcome('GET /passwords.json'),
  ]).toEqual(['200', '200', '404 route_not_found']);
  await call('DELETE /api/users/old');
  expect([folder.json(), folder.json('passwords.json')]).toEqual([
    { users: [{ id: 'ada' }] },
    { passwords: [{ sub: 'ada', password: HASH }] },
  ]);
  await server.reset();
  expect([await logIn('old', 'old-secret'), folder.json('passwords.json').passwords.length]).toEqual(['200', 1]);
});

test('accounts work beside a scheme, and a password typed into the file counts', async () => {
  const { call, get } = await serveFile({ users: [{ id: 1, ...ADA }] }, { settings: on({}, secured('apikey')) });
  const own = bearer((await call('POST /login', ADA)).json.accessToken);
  expect([
    (await get('/api/users', own)).json,
    (await get('/api/users', { 'x-api-key': 'local-key' })).status,
    (await get('/api/users')).status,
  ]).toEqual([[{ id: 1, email: ADA.email }], 200, 401]);
});

test('nobody gets roles by setting the password of an account that has them', async () => {
  const { call, outcome } = await serveFile({ users: [{ id: 1, ...ADA, roles: ['editor'] }] }, { settings: on() });
  const own = bearer((await call('POST /login', ADA)).json.accessToken);
  expect([
    await outcome('PATCH /api/users/1', { password: 'mine' }),
    await outcome('PATCH /api/users/1', { password: 'mine' }, own),
  ]).toEqual(['403 forbidden', '204']);
});
