import * as oauth from 'oauth4webapi';
import { describe, expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { serveData } from './support/serve.js';

const OVER_HTTP = { [oauth.allowInsecureRequests]: true };
const LOGIN = { username: 'demo', password: 'change-me' };

async function serveWithClient() {
  const server = await serveData({ users: [{ id: 1 }] }, secured());
  const issuer = { issuer: server.origin, token_endpoint: `${server.origin}/token` };
  const client = { client_id: 'demo' };
  return {
    ...server,
    logIn: async (fields) => {
      const asking = oauth.genericTokenEndpointRequest(issuer, client, oauth.None(), 'password', fields, OVER_HTTP);
      return oauth.processGenericTokenEndpointResponse(issuer, client, await asking);
    },
    refresh: async (token) => {
      const asking = oauth.refreshTokenGrantRequest(issuer, client, oauth.None(), token, OVER_HTTP);
      return oauth.processRefreshTokenResponse(issuer, client, await asking);
    },
    logInAsClient: async (authentication) => {
      const asking = oauth.clientCredentialsGrantRequest(issuer, client, authentication, {}, OVER_HTTP);
      return oauth.processClientCredentialsResponse(issuer, client, await asking);
    },
    use: (token, method, path) =>
      oauth.protectedResourceRequest(token, method, new URL(path, server.origin), undefined, undefined, OVER_HTTP),
  };
}

describe('oauth4webapi', () => {
  test('logs in, refreshes, is refused a used refresh token, and logs out', async () => {
    const { logIn, refresh, use } = await serveWithClient();
    const first = await logIn(LOGIN);
    expect(await (await use(first.access_token, 'GET', '/api/users')).json()).toEqual([{ id: 1 }]);
    const second = await refresh(first.refresh_token);
    await expect(refresh(first.refresh_token)).rejects.toMatchObject({
      name: 'ResponseBodyError',
      status: 400,
      error: 'invalid_grant',
      error_description: 'The token has been used, and works only once.',
    });
    expect((await use(second.access_token, 'POST', '/logout')).status).toBe(200);
    await expect(use(second.access_token, 'GET', '/api/users')).rejects.toMatchObject({
      cause: [{ scheme: 'bearer', parameters: { error: 'invalid_token' } }],
    });
    await expect(logIn({ ...LOGIN, password: 'wrong' })).rejects.toMatchObject({ error: 'invalid_grant' });
  });

  test('logs in as a client, and gets a challenge only for a wrong Basic header', async () => {
    const { logInAsClient } = await serveWithClient();
    for (const method of [oauth.ClientSecretBasic, oauth.ClientSecretPost])
      expect(await logInAsClient(method('change-me'))).toMatchObject({ token_type: 'bearer', expires_in: 300 });
    await expect(logInAsClient(oauth.ClientSecretBasic('wrong'))).rejects.toMatchObject({
      status: 401,
      cause: [{ scheme: 'basic' }],
    });
    for (const authentication of [oauth.ClientSecretPost('wrong'), oauth.None()])
      await expect(logInAsClient(authentication)).rejects.toMatchObject({ status: 400, error: 'invalid_client' });
  });
});

test.each([
  ['grant_type=%22%C3%A9%5C', {}, 400, 'unsupported_grant_type'],
  ['grant_type=password&grant_type=password&username=demo&password=change-me', {}, 400, 'invalid_request'],
  ['grant_type=&username=demo&password=', {}, 400, 'invalid_request'],
  ['grant_type=client_credentials', { authorization: 'Basic !' }, 401, 'invalid_client'],
  ['username=demo&password=change-me', { 'x-simulate-status': '503' }, 503, 'temporarily_unavailable'],
  ['username=demo&password=change-me', { 'x-simulate-status': '500' }, 500, 'server_error'],
  ['username=demo&password=change-me', { 'x-simulate-delay': 'soon' }, 400, 'invalid_request'],
])('the error for %s %j follows RFC 6749, section 5.2', async (form, headers, status, error) => {
  const { call } = await serveData({}, secured());
  expect(await call('POST /token', new URLSearchParams(form), headers)).toMatchObject({
    status,
    headers: { 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store', pragma: 'no-cache' },
    json: { error, error_description: expect.stringMatching(/^[ !#-[\]-~]+$/), code: expect.any(String) },
  });
});
