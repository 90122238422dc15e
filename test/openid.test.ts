import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as client from 'openid-client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bearer, USERS } from './support/auth.js';
import { startBackend } from './support/backend.js';
import { ADA, DATA, flowOf, openIdSettings, REDIRECT_URI, serveOpenId, VERIFIER } from './support/openid.js';
import { serve, serveFile } from './support/serve.js';
import { TRANSPORTS } from './support/sockets.js';

test('openid-client completes the flow, and jose verifies the access token through the JWKS', async () => {
  const { origin, submit, get } = await serveOpenId({ AccountClaims: ['name', 'team'], Audience: 'api' });
  const config = await client.discovery(new URL(origin), 'app', undefined, undefined, {
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  });
  const { headers } = await submit({ ...ADA, nonce: 'n', max_age: '60' });
  const checks = { pkceCodeVerifier: VERIFIER, expectedState: 's', expectedNonce: 'n', maxAge: 60 };
  const tokens = await client.authorizationCodeGrant(config, new URL(headers.location), checks);
  const user = { sub: '1', email: ADA.username, preferred_username: ADA.username, name: 'Ada', team: 'red', roles: [] };
  expect([tokens.claims(), await client.fetchUserInfo(config, tokens.access_token, '1')]).toEqual([
    expect.objectContaining(user),
    user,
  ]);

  const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri!));
  const { payload } = await jwtVerify(tokens.access_token, keys, {
    issuer: origin,
    audience: 'api',
    algorithms: ['RS256'],
  });
  expect([payload, (await get('/api/notes', bearer(tokens.access_token))).json]).toMatchObject([
    { ...user, client_id: 'app', scope: 'openid email' },
    [DATA.notes[0]],
  ]);

  const renewed = await client.refreshTokenGrant(config, tokens.refresh_token!);
  expect([renewed.claims()!.auth_time, renewed.claims()!.nonce]).toEqual([tokens.claims()!.auth_time, undefined]);
  await client.tokenRevocation(config, renewed.refresh_token!);
  await expect(client.fetchUserInfo(config, renewed.access_token, '1')).rejects.toMatchObject({ status: 401 });
  const logout = client.buildEndSessionUrl(config, {
    id_token_hint: tokens.id_token!,
    post_logout_redirect_uri: REDIRECT_URI,
    state: 'bye',
  });
  expect((await get(logout.href)).headers.location).toBe(`${REDIRECT_URI}?state=bye`);
});

test('a token works on every protocol until the logout, and no other kind of token does', async () => {
  const { origin, logIn, get, call, outcome } = await serveOpenId();
  const { access_token, id_token, refresh_token, cookie } = await logIn(ADA);
  const listeners = await Promise.all(Object.values(TRANSPORTS).map((open) => open(origin, access_token)));
  expect((await call('POST /graphql', { query: '{ notes { id } }' }, bearer(access_token))).json.data.notes).toEqual([
    { id: 1 },
  ]);
  for (const token of [id_token, refresh_token, cookie.split('=')[1]])
    expect(await outcome('GET /api/notes', undefined, bearer(token))).toBe('401 unauthenticated');
  expect((await get('/oidc/logout', { cookie })).text).toContain('You are logged out');
  await Promise.all(listeners.map(({ closed }) => closed));
  expect(await outcome('GET /api/notes', undefined, bearer(access_token))).toBe('401 unauthenticated');
});

describe('the authorization endpoint', () => {
  test.each([
    [{ redirect_uri: 'https://other.test/back' }, 'OpenId.RedirectUris'],
    [{ redirect_uri: 'http://localhost.other.test/' }, 'is not allowed'],
    [{ redirect_uri: 'javascript://localhost/%0a1' }, 'is not allowed'],
    [{ redirect_uri: `${REDIRECT_URI}#a` }, 'is not allowed'],
    [{ redirect_uri: undefined }, 'redirect_uri is missing'],
    [{ client_id: undefined }, 'client_id is missing'],
    [{ state: 'x'.repeat(8001) }, 'at most'],
  ])('shows an error, and does not redirect, for %#', async (fields, text) => {
    const response = await (await serveOpenId()).authorize(fields);
    expect([response.status, response.headers.location, response.text]).toEqual([
      400,
      undefined,
      expect.stringContaining(text),
    ]);
  });

  test.each([
    [{ response_type: 'token' }, 'unsupported_response_type'],
    [{ code_challenge_method: 'MD5' }, 'invalid_request'],
    [{ code_challenge: 'short' }, 'invalid_request'],
    [{ prompt: 'none login' }, 'invalid_request'],
    [{ prompt: 'none' }, 'login_required'],
    [{ request: 'a.b.c' }, 'request_not_supported'],
    [{ request_uri: 'urn:a' }, 'request_uri_not_supported'],
  ])('sends the error for %j to the client', async (fields, error) => {
    const { authorize, origin } = await serveOpenId();
    expect((await authorize(fields)).result).toEqual({
      error,
      error_description: expect.any(String),
      state: 's',
      iss: origin,
    });
  });

  test('leads to a listed address, and keeps its query', async () => {
    const uri = 'com.example.app:/back?from=a%20b';
    const { submit } = await serveOpenId({ RedirectUris: [uri] });
    expect((await submit({ redirect_uri: uri })).headers.location).toMatch(
      /^com\.example\.app:\/back\?from=a%20b&code=/,
    );
    expect((await submit({ response_mode: 'fragment' })).headers.location).toContain('/back#code=');
  });

  test('escapes what it shows, refuses a wrong password, can be cancelled, and takes no login from another site', async () => {
    const { submit } = await serveOpenId();
    const wrong = await submit({ password: 'wrong', client_id: '<b>', state: '"><b>' });
    expect([wrong.status, wrong.text.includes('password is wrong'), wrong.text.includes('<b>')]).toEqual([
      400,
      true,
      false,
    ]);
    expect((await submit({ cancel: '1' })).result.error).toBe('access_denied');
    expect(await submit({}, { origin: 'https://other.test' })).toMatchObject({ status: 200, cookie: undefined });
  });

  test('renews silently for the same user, unless a new login is asked for', async () => {
    const { logIn, authorize, exchange, get } = await serveOpenId();
    const { cookie, id_token } = await logIn();
    const silent = await authorize({ prompt: 'none', id_token_hint: id_token }, { cookie });
    expect(decodeJwt((await exchange(silent.result.code)).json.id_token).sub).toBe('demo');
    const other = await logIn(ADA);
    expect([
      (await authorize({ prompt: 'none', id_token_hint: other.id_token }, { cookie })).result.error,
      (await authorize({ prompt: 'login' }, { cookie })).status,
      (await authorize({ max_age: '0' }, { cookie })).status,
    ]).toEqual(['login_required', 200, 200]);
    await get(`/oidc/logout?id_token_hint=${id_token}`);
    expect((await authorize({ prompt: 'none' }, { cookie })).result.error).toBe('login_required');
  });
});

describe('a code', () => {
  test.each([
    [{}, { code_verifier: 'w'.repeat(43) }],
    [{}, { code_verifier: undefined }],
    [{}, { client_id: 'other' }],
    [{}, { redirect_uri: 'http://localhost:5173/other' }],
    [{ code_challenge: undefined, code_challenge_method: undefined }, {}],
  ])('for %j is refused with %j', async (asked, sent) => {
    const { submit, exchange } = await serveOpenId();
    expect((await exchange((await submit(asked)).result.code, sent)).json.error).toBe('invalid_grant');
  });

  test('works once, and its second use ends the tokens of the first', async () => {
    const { submit, exchange, outcome } = await serveOpenId();
    const { code } = (await submit({ code_challenge: VERIFIER, code_challenge_method: undefined })).result;
    expect(JSON.stringify(decodeJwt(code))).not.toContain(VERIFIER);
    const responses = await Promise.all([exchange(code), exchange(code), exchange(code)]);
    const granted = responses.filter(({ status }) => status === 200);
    expect(granted).toHaveLength(1);
    expect(await outcome('GET /api/notes', undefined, bearer(granted[0].json.access_token))).toBe(
      '401 unauthenticated',
    );
  });

  test('works for a minute', async () => {
    const { submit, exchange } = await serveOpenId();
    const { code } = (await submit()).result;
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 61_000 });
    onTestFinished(() => void vi.useRealTimers());
    expect((await exchange(code)).json.error_description).toContain('expired');
  });

  test('of a sandbox gives tokens for that sandbox, though the client does not name it', async () => {
    const { call, logIn, refresh, outcome } = await serveOpenId();
    const inSandbox = { 'x-sandbox': 'a' };
    await call('POST /register', { email: 'bo@example.test', password: 'secret' }, inSandbox);
    const { access_token } = (
      await refresh(await logIn({ username: 'bo@example.test', password: 'secret' }, inSandbox))
    ).json;
    expect([
      await outcome('GET /oidc/userinfo', undefined, bearer(access_token)),
      await outcome('GET /api/notes', undefined, { ...bearer(access_token), ...inSandbox }),
      await outcome('GET /api/notes', undefined, bearer(access_token)),
    ]).toEqual(['200', '200', '401 unauthenticated']);
  });
});

test('a listed client needs its secret, and no other client is known', async () => {
  const { authorize, submit, exchange, refresh } = await serveOpenId({ Clients: [{ Id: 'app', Secret: 's3' }] });
  const { code } = (await submit()).result;
  const basic = (secret) => ({ authorization: `Basic ${btoa(`app:${secret}`)}` });
  expect([
    (await authorize({ client_id: 'other' })).status,
    (await exchange(code)).json.error,
    (await exchange(code, {}, basic('no'))).status,
  ]).toEqual([400, 'invalid_client', 401]);
  const tokens = (await exchange(code, {}, basic('s3'))).json;
  expect([
    (await refresh(tokens, { client_id: undefined })).json.error,
    (await refresh(tokens, { client_secret: 's3' })).status,
  ]).toEqual(['invalid_client', 200]);
});

test('a refresh is for the same client, and may narrow the scope but not widen it', async () => {
  const { logIn, refresh } = await serveOpenId();
  const tokens = await logIn();
  expect([
    (await refresh(tokens, { client_id: 'other' })).json.error,
    (await refresh(tokens, { scope: 'admin' })).json.error,
  ]).toEqual(['invalid_grant', 'invalid_scope']);
  const narrow = (await refresh(tokens, { scope: 'email' })).json;
  expect([narrow.scope, narrow.id_token, (await refresh(narrow)).json.scope]).toEqual([
    'email',
    undefined,
    'openid email',
  ]);
});

test('revoking an access token leaves its refresh token, and an unknown token is no error', async () => {
  const { logIn, revoke, refresh, get } = await serveOpenId();
  const tokens = await logIn();
  expect([
    (await revoke(tokens.access_token, { client_id: 'other' })).status,
    (await revoke(tokens.access_token, { token_type_hint: 'refresh_token' })).status,
    (await revoke('nonsense')).status,
    (await revoke(undefined)).json.error,
    (await get('/oidc/userinfo', bearer(tokens.access_token))).headers['www-authenticate'],
    (await refresh(tokens)).status,
  ]).toEqual([400, 200, 200, 'invalid_request', expect.stringContaining('invalid_token'), 200]);
});

test('a named issuer has the pages, and a caller at another address gets the other endpoints there', async () => {
  const Users = [{ ...USERS[0], Claims: { email: 'demo@example.test', level: 3, groups: ['a'] } }];
  const { json, logIn, origin } = await serveOpenId({ Issuer: 'https://login.test' }, { Users });
  expect(await json('/.well-known/openid-configuration')).toMatchObject({
    issuer: 'https://login.test',
    authorization_endpoint: 'https://login.test/oidc/authorize',
    jwks_uri: `${origin}/oidc/jwks`,
  });
  expect(decodeJwt((await logIn()).id_token)).toMatchObject({
    iss: 'https://login.test',
    roles: ['editor'],
    ...Users[0].Claims,
  });
});

test('the key outlasts a restart, and its tokens are not sent to a proxied backend', async () => {
  const first = await serveFile(DATA, { settings: openIdSettings() });
  const { access_token } = await flowOf(first).logIn();
  await first.server.close();
  const backend = await startBackend();
  const { get } = await serve({ source: first.folder.path(), settings: openIdSettings(), proxy: backend.origin });
  expect([(await get('/other', bearer(access_token))).status, backend.seen[0].headers.authorization]).toEqual([
    200,
    undefined,
  ]);
});

test.each([
  [{ OpenId: { Enabled: true } }, 'OpenID Connect needs users'],
  [openIdSettings({ AccountClaims: ['roles'] }), 'is reserved'],
])('unusable settings stop the start (%#)', async (settings, cause) => {
  await expect(serve({ settings })).rejects.toThrow(cause);
});

test('a refresh gives an ID token with the roles that the account has now', async () => {
  const { logIn, refresh, call } = await serveOpenId();
  const operator = bearer((await logIn()).access_token);
  await call('PATCH /api/users/1', { roles: ['editor'] }, operator);
  const tokens = await logIn(ADA);
  await call('PATCH /api/users/1', { roles: [] }, operator);
  expect([tokens, (await refresh(tokens)).json].map(({ id_token }) => decodeJwt(id_token).roles)).toEqual([
    ['editor'],
    [],
  ]);
});

test('another site cannot log the user out', async () => {
  const { logIn, get, authorize } = await serveOpenId();
  const { cookie } = await logIn();
  const { status } = await get(`/oidc/logout?post_logout_redirect_uri=${REDIRECT_URI}`, {
    cookie,
    referer: 'https://other.test/',
  });
  expect([status, (await authorize({ prompt: 'none' }, { cookie })).result.code]).toEqual([400, expect.any(String)]);
});

test('a malformed scope, an unknown response mode and two credentials at once are refused', async () => {
  const { authorize, submit, exchange, call } = await serveOpenId();
  expect([
    (await authorize({ scope: 'a"b' })).result.error,
    (await authorize({ response_mode: 'form_post' })).status,
    (await submit({ prompt: 'none', password: 'wrong' })).result.error,
    (await exchange((await submit()).result.code, {}, { authorization: `Basic ${btoa('other:x')}` })).json.error,
    (await call('POST /oidc/userinfo', new URLSearchParams({ access_token: 'a' }), bearer('b'))).headers[
      'www-authenticate'
    ],
  ]).toEqual(['invalid_scope', 400, 'login_required', 'invalid_request', expect.stringContaining('invalid_request')]);
});
