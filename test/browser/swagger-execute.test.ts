import { describe, expect, test } from 'vitest';
import { secured } from '../support/auth.js';
import { JSON_PATCH } from '../support/client.js';
import { serve } from '../support/serve.js';
import { openSwagger } from '../support/swagger-page.js';

const OPERATOR = { username: 'demo', password: 'change-me' };
const ACCOUNT = { username: 'bo@example.test', password: 'secret' };

/** No first id is 0 or 1, which a made-up example could hit by chance. */
const USERS = [
  { id: 7, name: 'Ada', email: 'ada@example.test' },
  { id: 8, name: 'Bo', email: ACCOUNT.username, password: ACCOUNT.password },
];
const SMALL = { users: USERS };
const VARIED = {
  ...SMALL,
  posts: [{ id: 'p', userId: 7, note: null, 'a/b': 1.5, tags: ['x'], home: { city: 'Bath' } }],
  drafts: [],
  profile: { name: 'Shop' },
  motto: 'Read more',
  '/hello': { _config: true, mock: 'Hello' },
};
const MOCKS = { 'POST /pay/:id(\\d+)': { statusCode: 201, mock: { paid: '${req.params.id}' } } };

const byPassword = ({ username, password }) => ({ oauth_username: username, oauth_password: password });
const SCHEMES = {
  'no authentication': { data: VARIED },
  token: { settings: secured('token'), inputs: byPassword(OPERATOR), login: OPERATOR },
  basic: {
    settings: secured('basic'),
    inputs: { 'auth-basic-username': OPERATOR.username, 'auth-basic-password': OPERATOR.password },
  },
  apikey: { settings: secured('apikey'), inputs: { api_key_value: 'local-key' } },
  accounts: {
    settings: { Accounts: { Enabled: true, BcryptCost: 4 }, Access: { users: { Read: 'user', Write: 'user' } } },
    inputs: byPassword(ACCOUNT),
  },
};

describe.each([
  ...['default', 'json-server', 'json-server-1'].map((Dialect) => ({ Dialect, schemes: Object.keys(SCHEMES) })),
  // These presets change only the bodies and the parameters, so one scheme is enough.
  ...['spring', 'django', 'laravel'].map((Dialect) => ({ Dialect, schemes: ['no authentication'] })),
])('in the dialect $Dialect', ({ Dialect, schemes }) => {
  test.each(schemes)(
    'every operation succeeds as it is prefilled, with %s',
    async (scheme) => {
      const { data = SMALL, settings, inputs, login } = SCHEMES[scheme];
      const server = await serve({
        data,
        mocks: MOCKS,
        settings: { ...settings, Api: { Dialect }, Jobs: { DelayMs: 0 } },
      });
      const swagger = await openSwagger(server);
      const { page } = swagger;
      if (inputs) await swagger.authorize(inputs);

      let credentials = {};
      page.on('request', (request) => {
        if (!request.url().includes('/async/')) return;
        const { authorization, 'x-api-key': key } = request.headers();
        credentials = { ...(authorization && { authorization }), ...(key && { 'x-api-key': key }) };
      });
      async function succeed(line: string, execute = () => swagger.execute(line)) {
        const { status, body } = await execute();
        expect(status, `${line}: ${body}`).toMatch(/^2\d\d$/);
        // A 202 says nothing of the write itself.
        if (status === '202')
          await expect
            .poll(() => server.outcome(`GET /async/queue/${JSON.parse(body).id}`, undefined, credentials))
            .toBe('303');
      }

      const lines = await swagger.listOperations();
      expect(lines).toEqual(expect.arrayContaining(['PUT /async/users/{id}', 'POST /pay/{id}', 'GET /health']));
      for (const line of lines) {
        // An id that only an earlier response can give is carried over by the page.
        if (line === 'PUT /async/drafts/{id}')
          await succeed(lines.find((each) => /^POST (\/api)?\/drafts$/.test(each))!);
        if (line === 'GET /async/queue/{id}') await succeed('PUT /async/users/{id}');
        // The password of an operator is the only thing that has to be typed into an operation.
        await succeed(line, () => swagger.execute(line, line === 'POST /token' ? login : undefined));
        if (line.startsWith('PATCH') && data === VARIED) {
          const { block, execute, close } = await swagger.open(line);
          const types = block.locator('.body-param-content-type select');
          await types.selectOption(JSON_PATCH);
          await expect.poll(() => block.locator('.body-param__text').inputValue()).toMatch(/"op"/);
          await succeed(`${line} as a JSON Patch`, execute);
          await close();
        }
        if (line.endsWith('/logout')) await swagger.authorize(inputs);
        // Any other DELETE removes the item that the page has just added.
        if (line.startsWith('DELETE /async') && !line.includes('/queue/')) await server.server.reset();
      }
    },
    180_000,
  );
});

test('under Basic authentication, the page carries on the id and the token of a new account', async () => {
  const server = await serve({
    data: { users: [] },
    settings: { ...secured('basic'), Accounts: { Enabled: true, BcryptCost: 4 } },
  });
  const swagger = await openSwagger(server);
  await swagger.authorize(SCHEMES.basic.inputs);
  for (const line of [
    'POST /api/users',
    'GET /api/users/{id}',
    'POST /register',
    'POST /auth/logout',
    'POST /token',
    'POST /logout',
    'GET /api/users',
  ])
    expect((await swagger.execute(line)).status, line).toMatch(/^2\d\d$/);
  expect((await server.call('POST /logout')).headers['www-authenticate']).toMatch(/^Bearer/);
});
