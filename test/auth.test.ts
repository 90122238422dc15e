import { createHmac } from 'node:crypto';
import { rmSync, statSync } from 'node:fs';
import { ClientCredentials, ResourceOwnerPassword } from 'simple-oauth2';
import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { IS_WINDOWS } from './support/platform.js';
import { serveData } from './support/serve.js';
import { TRANSPORTS } from './support/sockets.js';

const DATA = { users: [{ id: 1 }] };
const form = (fields) => new URLSearchParams(fields);
const basic = (login, encoding: BufferEncoding = 'utf8') => ({
  authorization: `Basic ${Buffer.from(login, encoding).toString('base64')}`,
});
const claimsOf = (token) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());
const refresh = ({ call }, token) => call('POST /token', form({ grant_type: 'refresh_token', refresh_token: token }));

function signed(claims, secret, alg = 'HS256') {
  const body = [{ alg }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${body}.${alg === 'none' ? '' : createHmac('sha256', secret).update(body).digest('base64url')}`;
}

describe('POST /token', () => {
  const multipart = new FormData();
  multipart.set('username', 'zoë');
  multipart.set('password', 'a:b c+é');

  test.each([
    ['JSON', { username: 'zoë', password: 'a:b c+é' }, {}],
    ["JSON in .NET's case", { Username: 'zoë', Password: 'a:b c+é' }, {}],
    ['a form', form({ grant_type: 'password', username: 'zoë', password: 'a:b c+é' }), {}],
    ['multipart', multipart, {}],
    ['client credentials', form({ grant_type: 'client_credentials', client_id: 'zoë', client_secret: 'a:b c+é' }), {}],
    ['a Basic header', form({ grant_type: 'client_credentials' }), basic('zoë:a:b c+é')],
  ])('takes %s', async (_, body, headers) => {
    const { call, outcome } = await serveData(DATA, secured());
    const answer = await call('POST /token', body, headers);
    expect(answer).toMatchObject({ status: 200, headers: { 'cache-control': 'no-store' } });
    expect(answer.json).toEqual({
      access_token: expect.any(String),
      token_type: 'Bearer',
      expires_in: 300,
      refresh_token: expect.any(String),
    });
    expect(claimsOf(answer.json.access_token).sub).toBe('zoë');
    expect(await outcome('GET /api/users', undefined, bearer(answer.json.access_token))).toBe('200');
  });

  test.each([
    ['POST', { username: 'demo', password: 'wrong' }, 'invalid_grant'],
    ['POST', { username: 'zoë', password: 'change-me' }, 'invalid_grant'],
    ['POST', { username: 'demo' }, 'invalid_request'],
    ['POST', { username: ['demo'], password: {} }, 'invalid_request'],
    ['POST', '{', 'invalid_request'],
    ['POST', undefined, 'invalid_request'],
    ['POST', { grant_type: 'client_credentials', client_id: 'demo', client_secret: 'x' }, 'invalid_client'],
    ['POST', { grant_type: 'refresh_token', refresh_token: 'x' }, 'invalid_grant'],
    ['POST', { grant_type: 'implicit' }, 'unsupported_grant_type'],
    ['GET', undefined, 'invalid_request'],
    ['PUT', { username: 'demo', password: 'change-me' }, 'invalid_request'],
  ])('refuses %s %j as %s', async (method, body, error) => {
    const { call } = await serveData(DATA, secured());
    expect(await call(`${method} /token`, body)).toMatchObject({ status: 400, json: { error, code: 'token_refused' } });
  });

  test('works with a stock OAuth 2 client', async () => {
    const { origin, outcome } = await serveData(DATA, secured());
    const config = { client: { id: 'my app', secret: 'a:b c+%' }, auth: { tokenHost: origin, tokenPath: '/token' } };
    const byPassword = await new ResourceOwnerPassword(config).getToken({ username: 'demo', password: 'change-me' });
    const byClient = await new ClientCredentials(config).getToken({});
    for (const { token } of [byPassword, byClient, await byPassword.refresh()]) {
      expect(await outcome('GET /api', undefined, bearer(token.access_token))).toBe('200');
    }
  });
});

describe('a token', () => {
  test('is HS256 under the secret, with the claims of its user', async () => {
    const server = await serveData(DATA, secured('token', { Secret: 'mine', TokenLifetimeSeconds: 60 }));
    const { access_token: token } = await logIn(server);
    const [head, body, signature] = token.split('.');
    expect(signature).toBe(createHmac('sha256', 'mine').update(`${head}.${body}`).digest('base64url'));
    const { iat } = claimsOf(token);
    expect(claimsOf(token)).toMatchObject({ sub: 'demo', jti: expect.any(String), exp: iat + 60, roles: ['editor'] });
  });

  test('is refused with its flaw and a challenge', async () => {
    const server = await serveData(DATA, secured('token', { Secret: 'mine' }));
    const claims = { sub: 'demo', exp: 2 ** 32 };
    const cases = [
      [signed({ ...claims, exp: 1 }, 'mine'), 'has expired'],
      [signed(claims, 'other'), 'invalid signature'],
      [signed(claims, '', 'none'), 'signature is required'],
      [signed({ sub: 'demo' }, 'mine'), 'needs the claims'],
      [(await logIn(server)).refresh_token, 'not a valid access token'],
      ['nonsense', 'malformed'],
    ];
    for (const [token, flaw] of cases) {
      expect(await server.get('/api', bearer(token))).toMatchObject({
        status: 401,
        json: { detail: expect.stringContaining(flaw) },
        headers: { 'www-authenticate': 'Bearer realm="fake-server", error="invalid_token"' },
      });
    }
    expect((await server.get('/api', bearer(signed(claims, 'mine')))).status).toBe(200);
  });

  test('of one server is no good on another', async () => {
    const [one, other] = [await serveData(DATA, secured()), await serveData(DATA, secured())];
    expect((await other.get('/api', bearer((await logIn(one)).access_token))).status).toBe(401);
  });

  test('is refreshed once, also by requests that race', async () => {
    const server = await serveData(DATA, secured());
    const { access_token, refresh_token } = await logIn(server);
    const answers = await Promise.all([1, 2, 3].map(() => refresh(server, refresh_token)));
    expect(answers.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 400, 400]);
    expect((await refresh(server, access_token)).status).toBe(400);
  });

  test('ends at logout with its refresh token, across a crash, while other logins go on', async () => {
    const folder = folderWith({ 'db.json': DATA, 'appsettings.json': secured() });
    const first = await startCommand(folder);
    const [ended, other] = [await logIn(first), await logIn(first)];
    expect([
      await first.outcome('POST /logout'),
      await first.outcome('POST /logout', undefined, bearer(ended.access_token)),
    ]).toEqual(['401 unauthenticated', '200']);
    await first.stop('SIGKILL');

    const second = await startCommand(folder);
    expect((await second.get('/api', bearer(ended.access_token))).json.detail).toBe('The token has been logged out.');
    expect((await refresh(second, ended.refresh_token)).status).toBe(400);
    expect((await second.get('/api', bearer(other.access_token))).json).toEqual(['users']);
    expect(folder.json()).toEqual(DATA);
    // Windows has no mode bits for the group and for others.
    if (!IS_WINDOWS) expect(statSync(folder.path('.fake-server/db.json/state')).mode & 0o077).toBe(0);
    expect(first.output() + second.output()).not.toContain(ended.access_token);
  });

  test('stays logged out although the hidden folder was deleted meanwhile', async () => {
    const folder = folderWith({ 'db.json': DATA, 'appsettings.json': secured() });
    const first = await startCommand(folder);
    const [ended, other] = [await logIn(first), await logIn(first)];
    rmSync(folder.path('.fake-server'), { recursive: true });
    expect(await first.outcome('POST /logout', undefined, bearer(ended.access_token))).toBe('200');
    await first.stop();
    const { get } = await startCommand(folder);
    expect([
      (await get('/api', bearer(ended.access_token))).status,
      (await get('/api', bearer(other.access_token))).status,
    ]).toEqual([401, 200]);
  });
});

describe.each(Object.entries(TRANSPORTS))('a %s', (_, listen) => {
  test('is closed at logout', async () => {
    const server = await serveData(DATA, secured());
    const [ended, other] = [(await logIn(server)).access_token, (await logIn(server)).access_token];
    const [closing, staying] = [await listen(server.origin, ended), await listen(server.origin, other)];
    await server.call('POST /logout', undefined, bearer(ended));
    await closing.closed;
    await server.call('POST /api/users', {}, bearer(other));
    await expect.poll(() => staying.events).toHaveLength(1);
    expect(closing.events).toEqual([]);
  });

  test('is closed when its token expires', async () => {
    const server = await serveData(DATA, secured('token', { Secret: 'mine' }));
    const exp = Date.now() / 1000 + 1.5;
    await (
      await listen(server.origin, signed({ sub: 'demo', exp }, 'mine'))
    ).closed;
    expect(Date.now()).toBeGreaterThan(exp * 1000 - 20);
  });
});

test('basic takes UTF-8 and Latin-1, and a colon in the password', async () => {
  const { get, outcome } = await serveData(DATA, secured('basic'));
  const statuses = [
    basic('zoë:a:b c+é'),
    basic('zoë:a:b c+é', 'latin1'),
    basic('demo:no'),
    basic('demo'),
    { authorization: 'Basic !' },
    bearer('x'),
  ];
  expect(await Promise.all(statuses.map(async (headers) => (await get('/api', headers)).status))).toEqual([
    200, 200, 401, 401, 401, 401,
  ]);
  expect((await get('/api')).headers['www-authenticate']).toMatch(/^Basic realm/);
  expect(await outcome('POST /token', {})).toBe('404 route_not_found');
});

test.each([
  [{ Enabled: true }, 'Authentication.Users is empty'],
  [{ Enabled: true, AuthenticationType: 'ApiKey' }, 'Authentication.ApiKey is empty'],
  [{ Enabled: true, Users: [{ Username: 'a' }] }, 'Authentication.Users.0.Password must be text, and is missing'],
])('%j stops the start', async (Authentication, message) => {
  const folder = folderWith({ 'appsettings.json': { Authentication } });
  expect(await runCommand(folder, ['-p', '0'])).toEqual({ status: 1, output: expect.stringContaining(message) });
  expect(folder.list()).toEqual(['appsettings.json']);
});

test('users can come from the environment', async () => {
  const env = {
    Authentication__Enabled: 'true',
    Authentication__Users__0__Username: 'demo',
    Authentication__Users__0__Password: 'change-me',
  };
  expect(await logIn(await startCommand(folderWith(), [], { env }))).toHaveProperty('access_token');
});

test('a logout holds for a later server that takes no lock', async () => {
  const folder = folderWith({ 'db.json': DATA, 'appsettings.json': secured() });
  const first = await startCommand(folder);
  const [ended, other] = [await logIn(first), await logIn(first)];
  await first.call('POST /logout', undefined, bearer(ended.access_token));
  await first.stop();
  const { get } = await startCommand(folder, ['db.json', '--read-only']);
  expect([
    (await get('/api', bearer(ended.access_token))).status,
    (await get('/api', bearer(other.access_token))).status,
  ]).toEqual([401, 200]);
});

test('a client secret in a Basic header must match to its end', async () => {
  const { call } = await serveData({}, secured('token'));
  const askWith = (login) => call('POST /token', { grant_type: 'client_credentials' }, basic(login));
  expect([(await askWith('zoë:a%3Ab+c%2B%C3%A9')).status, (await askWith('zoë:a%3Ab+c%2B%C3%A9&more')).status]).toEqual(
    [200, 401],
  );
});
