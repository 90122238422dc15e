import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { clientOf, inSandbox } from './support/client.js';
import { DATA, DEMO } from './support/openid.js';
import { serve, serveData } from './support/serve.js';
import { openEventStream, openWebSocket, TRANSPORTS } from './support/sockets.js';

const ACCOUNTS = { Accounts: { Enabled: true, BcryptCost: 4 } };
const ADA = { email: 'ada@example.test', password: 'secret' };
const serveWithCookie = (more = {}) =>
  serveData(DATA, { ...secured('token', { Cookie: 'session' }), ...ACCOUNTS, ...more });
const cookieOf = ({ headers }) => ({ cookie: `theme=dark; ${headers['set-cookie'].split(';')[0]}` });

describe('the session cookie', () => {
  test.each([
    ['/token', DEMO, '/logout', { sub: 'demo', kind: 'operator', username: 'demo', roles: ['editor'] }],
    [
      '/login',
      ADA,
      '/logout',
      { sub: '1', kind: 'account', id: 1, email: ADA.email, name: 'Ada', team: 'red', roles: [] },
    ],
    [
      '/auth/register',
      { username: 'bo', password: 'secret' },
      '/auth/logout',
      { sub: '2', kind: 'account', id: 2, username: 'bo', roles: [] },
    ],
  ])('is set by %s, and counts until the logout', async (route, body, logoutRoute, me) => {
    const server = await serveWithCookie();
    const login = await server.call(`POST ${route}`, body);
    expect(login.headers['set-cookie']).toMatch(/^session=[\w.-]+; Path=\/; HttpOnly; SameSite=Lax$/);
    const { json, call, outcome } = clientOf(server.origin, cookieOf(login));
    expect(await json('/auth/me')).toEqual(me);
    const sockets = [
      await openWebSocket(server.origin, '/ws', { headers: cookieOf(login) }),
      await openEventStream(server.origin, '/events', cookieOf(login)),
    ];
    expect((await call(`POST ${logoutRoute}`)).headers['set-cookie']).toMatch(/^session=;.*Max-Age=0/);
    await Promise.all(sockets.map(({ closed }) => closed));
    expect([await outcome('GET /auth/me'), await outcome(`POST ${logoutRoute}`)]).toEqual([
      '401 unauthenticated',
      '200',
    ]);
  });

  test.each([
    [undefined, { origin: 'http://localhost:5173' }, '200'],
    [undefined, { origin: 'https://other.test' }, '401 unauthenticated'],
    [undefined, { origin: 'null' }, '401 unauthenticated'],
    [undefined, { referer: 'https://other.test/page' }, '401 unauthenticated'],
    [undefined, { 'sec-fetch-site': 'cross-site' }, '401 unauthenticated'],
    [['*'], { origin: 'https://other.test' }, '401 unauthenticated'],
    [['https://app.test'], { origin: 'https://app.test' }, '200'],
    [['https://app.test'], { origin: 'http://localhost:5173' }, '401 unauthenticated'],
  ])('with the origins %j and %j gives %s', async (Origins, headers, expected) => {
    const { call, outcome } = await serveWithCookie({ Cors: { Origins } });
    expect(
      await outcome('GET /api/notes', undefined, { ...cookieOf(await call('POST /token', DEMO)), ...headers }),
    ).toBe(expected);
  });

  test('lets a foreign page neither write, nor listen, nor log in', async () => {
    const { call, outcome, origin } = await serveWithCookie();
    const headers = { ...cookieOf(await call('POST /token', DEMO)), origin: 'https://other.test' };
    expect([
      await outcome('POST /api/notes', {}, headers),
      (await call('POST /token', DEMO, headers)).headers['set-cookie'],
    ]).toEqual(['401 unauthenticated', undefined]);
    await expect(openWebSocket(origin, '/ws', { headers })).rejects.toThrow('401');
  });

  test('does not keep a browser from public data once it is invalid', async () => {
    const { origin } = await serveWithCookie({ Access: { notes: 664 } });
    expect((await openWebSocket(origin, '/ws', { headers: { cookie: 'session=old' } })).events).toEqual([]);
  });

  test('ends its login at a logout, also after it has expired', async () => {
    const { call, server } = await serveWithCookie();
    const login = await call('POST /token', DEMO);
    await server.expireTokens();
    await call('POST /logout', undefined, cookieOf(login));
    expect(
      (await call('POST /token', { grant_type: 'refresh_token', refresh_token: login.json.refresh_token })).status,
    ).toBe(400);
  });

  test('needs tokens', async () => {
    await expect(serve({ settings: secured('basic', { Cookie: 'session' }) })).rejects.toThrow(
      'Authentication.Cookie needs',
    );
  });
});

test("/auth/me takes no path from the user's mocks or data", async () => {
  const mocked = await serve({ settings: ACCOUNTS, mocks: { '/auth/:name': 'mocked' } });
  const atRoot = await serveData({ auth: [{ id: 'me' }] }, { ...ACCOUNTS, Api: { Route: '' } });
  const underAuth = await serveData({ me: { a: 1 } }, { ...ACCOUNTS, Api: { Route: 'auth' } });
  expect([
    (await mocked.get('/auth/me')).text,
    await atRoot.json('/auth/me'),
    atRoot.warnings,
    await underAuth.json('/auth/me'),
  ]).toEqual(['mocked', { id: 'me' }, [], { a: 1 }]);
});

describe('POST /admin/tokens/expire', () => {
  test('ends the access tokens so far and their connections, but no refresh token and no later one', async () => {
    const server = await serveData(DATA, secured());
    let tokens = await logIn(server);
    const listeners = await Promise.all(
      Object.values(TRANSPORTS).map((open) => open(server.origin, tokens.access_token)),
    );
    for (let round = 0; round < 10; round++) {
      const headers = bearer(tokens.access_token);
      expect([
        await server.outcome('POST /admin/tokens/expire', undefined, headers),
        (await server.get('/api/notes', headers)).json.detail,
      ]).toEqual(['204', 'The token has expired.']);
      tokens = (await server.call('POST /token', { grant_type: 'refresh_token', refresh_token: tokens.refresh_token }))
        .json;
    }
    await Promise.all(listeners.map(({ closed }) => closed));
  });

  test('in a sandbox holds only there', async () => {
    const server = await serveData(DATA, ACCOUNTS);
    const headers = bearer((await server.call('POST /login', ADA)).json.accessToken);
    await inSandbox(server, 'a').call('POST /admin/tokens/expire');
    const outcomes = ['a', 'b', ''].map((name) => inSandbox(server, name).outcome('GET /auth/me', undefined, headers));
    expect(await Promise.all(outcomes)).toEqual(['401 unauthenticated', '200', '200']);
  });
});

test('with accounts alone, an admin route says how to add an operator, and a sandbox has its own mocks', async () => {
  const server = await serve({ data: DATA, settings: ACCOUNTS, mocks: { '/declared': 1 } });
  const { outcome, ids } = inSandbox(server, 'a');
  expect((await server.json('/admin/mocks')).hint).toContain('--Authentication:Users:0:Username');
  expect([
    await outcome('PUT /admin/mocks/mine', { route: '/x' }),
    await ids('/admin/mocks'),
    await outcome('DELETE /admin/sandboxes/b'),
    await outcome('DELETE /admin/sandboxes/a'),
  ]).toEqual(['201', ['mine'], '401 unauthenticated', '204']);
});

test("someone who is no operator gets no user's cookie through a mock, and no user's request through the log", async () => {
  const server = await serveData(DATA, { ...ACCOUNTS, Authentication: { Cookie: 'session' }, Access: { notes: 600 } });
  const { call, get, json, outcome } = inSandbox(server, 'a');
  const cookie = cookieOf(await call('POST /login', ADA));
  await call('POST /api/notes', { text: 'private' }, cookie);
  await call('PUT /admin/mocks/echo', { route: '/echo', mock: { seen: '${req.headers}' } });
  expect([
    (await get('/echo', cookie)).text.includes('session='),
    await outcome('PUT /admin/mocks/set', { route: '/set', headers: { 'Set-Cookie': 'sandbox=a' } }),
    (await json('/admin/requests?path=/api/notes'))[0].requestBody,
  ]).toEqual([false, '403 forbidden', '***']);
});
