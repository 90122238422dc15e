import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const ACCOUNTS = { Enabled: true, BcryptCost: 4 };
const team = () => ({
  users: [
    { id: 1, email: 'a@x.test', password: 'first', roles: ['editor'] },
    { id: 2, email: 'b@x.test', password: 'second', groupId: 1 },
  ],
  groups: [{ id: 1 }],
  notes: [{ id: 1, userId: 2, text: 'of b' }],
  reports: [{ id: 1 }],
});
const SETTINGS = { ...secured(), Accounts: ACCOUNTS, Access: { notes: 600, reports: { Read: ['editor'] } } };

/** The headers of a login, or undefined if it is refused. */
async function logInAs({ call }, username, password) {
  const token = (await call('POST /token', { username, password })).json.access_token;
  return token && bearer(token);
}

async function serveTeam(options = {}) {
  const server = await serveData(team(), { ...SETTINGS, ...options });
  return { ...server, operator: bearer((await logIn(server)).access_token) };
}

describe.each(['a new sandbox', 'an older sandbox', 'a sandbox that is reset'])('in %s', (kind) => {
  async function revoke(...calls) {
    const server = await serveTeam();
    const sandbox = inSandbox(server, 'any');
    if (kind !== 'a new sandbox') await sandbox.get('/api', server.operator);
    for (const [line, body] of calls) expect((await server.call(line, body, server.operator)).status).toBeLessThan(300);
    if (kind === 'a sandbox that is reset') await sandbox.call('POST /admin/reset', undefined, server.operator);
    return { server, sandbox };
  }

  test('a deleted account cannot log in', async () => {
    const { sandbox } = await revoke(['DELETE /api/users/2']);
    expect(await logInAs(sandbox, 'b@x.test', 'second')).toBeUndefined();
    expect(await logInAs(sandbox, 'a@x.test', 'first')).toBeDefined();
  });

  test('a removed role does not count', async () => {
    const { sandbox } = await revoke(['PATCH /api/users/1', { roles: [] }]);
    expect((await sandbox.get('/api/reports', await logInAs(sandbox, 'a@x.test', 'first'))).status).toBe(403);
  });

  test('the new password counts and the old one does not, until the sandbox sets its own', async () => {
    const { server, sandbox } = await revoke(['PATCH /api/users/2', { password: 'changed' }]);
    expect(await logInAs(sandbox, 'b@x.test', 'second')).toBeUndefined();
    expect((await sandbox.get('/api/notes', await logInAs(server, 'b@x.test', 'changed'))).json).toHaveLength(1);
    await sandbox.call('PATCH /api/users/2', { password: 'private' }, await logInAs(sandbox, 'b@x.test', 'changed'));
    const own = await logInAs(sandbox, 'b@x.test', 'private');
    expect((await sandbox.get('/api/notes', own)).status).toBe(200);
    await server.call('PATCH /api/users/2', { password: 'again' }, server.operator);
    expect([(await sandbox.get('/api/notes', own)).status, await logInAs(sandbox, 'b@x.test', 'private')]).toEqual([
      401,
      undefined,
    ]);
  });

  test('a retired id is not given out', async () => {
    const account = { email: 'c@x.test', password: 'third' };
    const { sandbox } = await revoke(['POST /register', account], ['DELETE /api/users/3']);
    expect((await sandbox.call('POST /register', account)).json.user.id).toBe(4);
  });
});

test("a sandbox's socket closes when the shared data deletes its account", async () => {
  const server = await serveTeam();
  const headers = { ...(await logInAs(inSandbox(server, 'a'), 'b@x.test', 'second')), 'x-sandbox': 'a' };
  const { closed } = await openWebSocket(server.origin, '/ws', { headers });
  await server.call('DELETE /api/users/2', undefined, server.operator);
  expect(await closed).toContain('has ended');
});

test('with accounts alone, a sandbox is the starting data', async () => {
  const server = await serveData(team(), { Accounts: ACCOUNTS });
  await server.call('DELETE /api/users/2');
  expect(await logInAs(inSandbox(server, 'a'), 'b@x.test', 'second')).toBeDefined();
});

describe('a changed password ends older tokens and their sockets', () => {
  const withPassword = (password) => ({ ...team(), users: [team().users[0], { ...team().users[1], password }] });
  const CHANGES = {
    PATCH: ({ call, operator }) => call('PATCH /api/users/2', { password: 'changed' }, operator),
    'PUT of the field': ({ call, operator }) =>
      call('PUT /api/users/2', { email: 'b@x.test', password: 'changed' }, operator),
    GraphQL: ({ call, operator }) =>
      call(
        'POST /graphql',
        { query: 'mutation { updateUsers(input: { id: 2, patch: { password: "changed" } }) }' },
        operator,
      ),
    'a job': ({ call, operator }) => call('PATCH /async/users/2', { password: 'changed' }, operator),
    'POST /api': ({ call, operator }) => call('POST /api', withPassword('changed'), operator),
    'an edit by hand': ({ folder }) => folder.write('db.json', withPassword('changed')),
  };

  describe.each([undefined, 'hashes.json'])('with the credentials file %s', (file) => {
    test.each(Object.entries(CHANGES))('by %s', async (_, change) => {
      const folder = folderWith({ 'db.json': team() });
      const Accounts = { ...ACCOUNTS, CredentialsFile: file && folder.path(file) };
      const server = await serve({ source: folder.path(), settings: { ...SETTINGS, Accounts, Jobs: { DelayMs: 0 } } });
      const tokens = (await server.call('POST /token', { username: 'b@x.test', password: 'second' })).json;
      const other = await logInAs(server, 'a@x.test', 'first');
      const { closed } = await openWebSocket(server.origin, `/ws?access_token=${tokens.access_token}`);
      await change({ ...server, folder, operator: bearer((await logIn(server)).access_token) });
      expect(await closed).toContain('has ended');
      expect([
        await server.outcome('GET /api/notes', undefined, bearer(tokens.access_token)),
        await server.outcome('POST /token', { grant_type: 'refresh_token', refresh_token: tokens.refresh_token }),
        await server.outcome('GET /api/notes', undefined, await logInAs(server, 'b@x.test', 'changed')),
        await server.outcome('GET /api/notes', undefined, other),
      ]).toEqual(['401 unauthenticated', '400 token_refused', '200', '200']);
    });
  });

  test('also if it was changed while the server was down, and the state lacked the digest of the password', async () => {
    const folder = folderWith({ 'db.json': team(), 'appsettings.json': SETTINGS });
    const first = await startCommand(folder);
    const old = await logInAs(first, 'b@x.test', 'second');
    await first.stop();
    const state = folder.json('.fake-server/db.json/state/v1.json');
    folder.write('.fake-server/db.json/state/v1.json', {
      ...state,
      accounts: state.accounts.map(({ id, epoch }) => ({ id, epoch })),
    });
    const second = await startCommand(folder);
    expect((await second.get('/api/notes', old)).status).toBe(200);
    await second.stop();
    folder.write('db.json', withPassword('changed'));
    expect((await (await startCommand(folder)).get('/api/notes', old)).status).toBe(401);
  });

  test('but the same password, sent again, does not', async () => {
    const server = await serveTeam();
    const me = await logInAs(server, 'b@x.test', 'second');
    for (const name of ['B', 'Bo', 'Bob'])
      expect(await server.outcome('PUT /api/users/2', { email: 'b@x.test', password: 'second', name }, me)).toBe('204');
  });

  test('and a reset to the old password does not bring them back', async () => {
    const server = await serveTeam();
    const old = await logInAs(server, 'b@x.test', 'second');
    await server.call('PATCH /api/users/2', { password: 'changed' }, old);
    await server.call('POST /admin/reset', undefined, server.operator);
    expect((await server.get('/api/notes', old)).status).toBe(401);
  });
});

test("an operator's tokens end with the operator or the password, and lose a removed role", async () => {
  const users = ['gone', 'changed', 'demoted'].map((Username) => ({ Username, Password: 'first', Roles: ['editor'] }));
  const serveWith = (Users) =>
    serveData(team(), { ...secured('token', { Secret: 'mine', Users }), Access: SETTINGS.Access });
  const before = await serveWith(users);
  const logins = await Promise.all(
    users.map(
      async ({ Username }) => (await before.call('POST /token', { username: Username, password: 'first' })).json,
    ),
  );
  const { outcome, get } = await serveWith([
    { ...users[1], Password: 'second' },
    { ...users[2], Roles: [] },
  ]);
  const statuses = logins.map(async ({ access_token, refresh_token }) => [
    (await get('/api/reports', bearer(access_token))).status,
    await outcome('POST /token', { grant_type: 'refresh_token', refresh_token }),
  ]);
  expect(await Promise.all(statuses)).toEqual([
    [401, '400 token_refused'],
    [401, '400 token_refused'],
    [403, '200'],
  ]);

  const unsigned = [{ alg: 'HS256' }, { sub: 'anyone', exp: 2 ** 32, roles: ['editor'] }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const selfSigned = `${unsigned}.${createHmac('sha256', 'mine').update(unsigned).digest('base64url')}`;
  expect((await get('/api/reports', bearer(selfSigned))).status).toBe(200);
});

describe('a waiting job', () => {
  async function outcomeOf({ get }, { json: { id } }, headers) {
    const poll = async () => (await get(`/async/queue/${id}`, headers)).status;
    await expect.poll(poll, { timeout: 10_000 }).not.toBe(200);
    return poll();
  }

  test("fails once its account's password has changed", async () => {
    const server = await serveTeam({ Jobs: { DelayMs: 1000 } });
    const login = await logInAs(server, 'b@x.test', 'second');
    const job = await server.call('PATCH /async/users/2', { password: 'queued' }, login);
    await server.call('PATCH /api/users/2', { password: 'fresh' }, server.operator);
    expect(await outcomeOf(server, job, await logInAs(server, 'b@x.test', 'fresh'))).toBe(401);
    expect(await logInAs(server, 'b@x.test', 'queued')).toBeUndefined();
  });

  test('fails if its operator has left the settings, and the jobs of others run', async () => {
    const folder = folderWith({ 'db.json': { notes: [] } });
    const users = ['gone', 'stays'].map((Username) => ({ Username, Password: 'first' }));
    const serveWith = (Users) =>
      serve({ source: folder.path(), settings: { ...secured('basic', { Users }), Jobs: { DelayMs: 1000 } } });
    const headersOf = (name) => ({ authorization: `Basic ${btoa(`${name}:first`)}` });
    const before = await serveWith(users);
    await before.call('POST /async/notes', { by: 'gone' }, headersOf('gone'));
    const last = await before.call('POST /async/notes', { by: 'stays' }, headersOf('stays'));
    await before.server.close();
    expect(await outcomeOf(await serveWith([users[1]]), last, headersOf('stays'))).toBe(303);
    expect(folder.json().notes).toEqual([{ id: 0, by: 'stays' }]);
  });
});

describe('while an owner or role rule exists', () => {
  const TAKEOVERS: [string, object?][] = [
    ['PATCH /api/users/2', { password: 'taken' }],
    ['PUT /api/users/2', { email: 'b@x.test', password: 'taken' }],
    ['PATCH /api/users/2', { email: 'mine@x.test' }],
    ['DELETE /api/users/2'],
    ['DELETE /api/groups/1/users/2'],
    ['DELETE /api/groups/1?_dependent=users'],
  ];

  test.each([{ notes: 600 }, { reports: { Read: ['editor'] } }])(
    'nobody else takes over or deletes an account (%j)',
    async (Access) => {
      const server = await serveData(team(), { Accounts: ACCOUNTS, Access });
      const stranger = await logInAs(server, 'a@x.test', 'first');
      for (const [line, body] of TAKEOVERS)
        expect([line, await server.outcome(line, body), await server.outcome(line, body, stranger)]).toEqual([
          line,
          '401 unauthenticated',
          '403 forbidden',
        ]);
      const query = 'mutation { deleteUsers(input: { id: 2 }) }';
      expect((await server.call('POST /graphql', { query }, stranger)).json.errors[0].extensions.code).toBe(
        'forbidden',
      );
      expect(await server.outcome('PATCH /api/users/2', { name: 'Bo' })).toBe('204');
      expect(await server.outcome('DELETE /api/users/2', undefined, await logInAs(server, 'b@x.test', 'second'))).toBe(
        '204',
      );
    },
  );

  test('an account does not go with its parent', async () => {
    const { call, ids } = await serveData(team(), {
      Accounts: ACCOUNTS,
      Access: { notes: 600 },
      Api: { Dialect: 'json-server' },
    });
    await call('DELETE /groups/1');
    expect([await ids('/groups'), await ids('/users')]).toEqual([[], [1, 2]]);
  });

  test('a role that the rule of the accounts names still may', async () => {
    const server = await serveData(team(), { Accounts: ACCOUNTS, Access: { users: { Write: ['editor'] } } });
    expect(await server.outcome('DELETE /api/users/2', undefined, await logInAs(server, 'a@x.test', 'first'))).toBe(
      '204',
    );
  });

  test("a sandbox's request log shows no account the content of another", async () => {
    const server = await serveData(team(), {
      Accounts: ACCOUNTS,
      Access: { notes: 600, users: 600 },
      ...secured('token', { Enabled: false }),
    });
    const sandbox = inSandbox(server, 'a');
    const [a, b] = [await logInAs(sandbox, 'a@x.test', 'first'), await logInAs(sandbox, 'b@x.test', 'second')];
    await sandbox.call('POST /login', { email: 'b@x.test', password: 'second' });
    await sandbox.get('/api/notes?q=of%20b', b);
    await sandbox.call('POST /api/notes', { text: 'also of b' }, b);
    await sandbox.call('POST /api/groups', { name: 'of nobody' });
    for (const viewer of [a, {}]) {
      const { text, json } = await sandbox.get('/admin/requests?path_ne=/token', viewer);
      expect(text).not.toMatch(/of(?: |%20)b|b@x/);
      expect(json.slice(-2)).toMatchObject([
        { path: '/api/notes', status: 201, requestBody: '***' },
        { requestBody: { name: 'of nobody' } },
      ]);
      expect((await sandbox.get('/admin/requests?q=also', viewer)).json).toEqual([]);
    }
    for (const viewer of [b, bearer((await logIn(server)).access_token)])
      expect((await sandbox.get('/admin/requests?q=also', viewer)).json).toHaveLength(1);
  });
});

test('emails that differ only in case are one', async () => {
  const { call, outcome } = await serveData(team(), { Accounts: ACCOUNTS });
  expect((await call('POST /register', { email: 'A@X.test', password: 'other' })).json).toBe('Email already exists');
  expect(await outcome('PATCH /api/users/2', { email: 'A@x.test' })).toBe('400 invalid_account');
  expect(await outcome('PATCH /api/users/1', { email: 'A@x.test' })).toBe('204');
  expect((await call('POST /login', { email: 'a@X.TEST', password: 'first' })).json.user.id).toBe(1);
});

test('hundreds of sandboxes of 40,000 accounts fit in a small heap, also when they are used and reset', async () => {
  const users = Array.from({ length: 40_000 }, (_, id) => ({ id, email: `u${id}@x.test`, password: `pass${id}` }));
  const env = { NODE_OPTIONS: '--max-old-space-size=256' };
  const server = await startCommand(folderWith({ 'db.json': JSON.stringify({ users }) }), ['db.json', '--accounts'], {
    env,
  });
  for (let count = 0; count < 200; count++) {
    const { outcome } = inSandbox(server, `test-${count}`);
    expect(await outcome('POST /login', { email: 'u1@x.test', password: 'pass1' })).toBe('200');
    if (count % 5 === 0) expect(await outcome('POST /admin/reset')).toBe('200');
  }
});
