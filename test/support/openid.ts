import { createHash } from 'node:crypto';
import { USERS } from './auth.js';
import { serveData } from './serve.js';

export const REDIRECT_URI = 'http://localhost:5173/back';
export const VERIFIER = 'v'.repeat(43);
export const DEMO = { username: 'demo', password: 'change-me' };
export const ADA = { username: 'ada@example.test', password: 'secret' };
export const DATA = {
  users: [{ id: 1, email: ADA.username, password: ADA.password, name: 'Ada', team: 'red' }],
  notes: [
    { id: 1, userId: 1 },
    { id: 2, userId: 2 },
  ],
};

export const openIdSettings = (OpenId = {}, Authentication = {}) => ({
  OpenId: { Enabled: true, ...OpenId },
  Authentication: { Enabled: true, Users: USERS, ...Authentication },
  Accounts: { Enabled: true, BcryptCost: 4 },
  Access: { notes: 600 },
});

const toForm = (fields) =>
  new URLSearchParams(Object.entries<string>(fields).filter(([, value]) => value !== undefined));

/** The steps of the code flow, with valid defaults that a test can replace. */
export function flowOf({ call, get }) {
  const requestOf = (fields) =>
    toForm({
      client_id: 'app',
      redirect_uri: REDIRECT_URI,
      response_type: 'code',
      scope: 'openid email',
      state: 's',
      code_challenge: createHash('sha256').update(VERIFIER).digest('base64url'),
      code_challenge_method: 'S256',
      ...fields,
    });
  const withResult = (response) => ({
    ...response,
    result: Object.fromEntries(URL.parse(response.headers.location)?.searchParams ?? []),
    cookie: response.headers['set-cookie']?.split(';')[0],
  });
  const authorize = async (fields = {}, headers = {}) =>
    withResult(await get(`/oidc/authorize?${requestOf(fields).toString()}`, headers));
  const submit = async (fields = {}, headers = {}) =>
    withResult(await call('POST /oidc/authorize', requestOf({ ...DEMO, ...fields }), headers));
  const token = (fields, headers = {}) => call('POST /token', toForm({ client_id: 'app', ...fields }), headers);
  const exchange = (code, fields = {}, headers = {}) =>
    token(
      { grant_type: 'authorization_code', code, redirect_uri: REDIRECT_URI, code_verifier: VERIFIER, ...fields },
      headers,
    );
  return {
    authorize,
    submit,
    exchange,
    refresh: ({ refresh_token }, fields = {}) => token({ grant_type: 'refresh_token', refresh_token, ...fields }),
    revoke: (value, fields = {}) => call('POST /oidc/revoke', toForm({ token: value, client_id: 'app', ...fields })),
    logIn: async (fields = {}, headers = {}) => {
      const { result, cookie } = await submit(fields, headers);
      return { ...(await exchange(result.code)).json, cookie };
    },
  };
}

export async function serveOpenId(OpenId = {}, Authentication = {}) {
  const server = await serveData(DATA, openIdSettings(OpenId, Authentication));
  return { ...server, ...flowOf(server) };
}
