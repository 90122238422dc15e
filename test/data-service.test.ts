import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { serveData, serveFile } from './support/serve.js';
import { graphqlSocket, TRANSPORTS } from './support/sockets.js';

const SECRET = 'hush-hush';
const DATA = { notes: [{ id: 1, text: SECRET, tags: [{ id: 1 }] }], profile: { text: SECRET } };
const RAW = { 'content-type': 'application/graphql' };
const MUTATIONS = [
  'mutation { addNotes(input: { notes: { text: "x" } }) { notes { id } } }',
  'mutation { updateNotes(input: { id: 1, patch: { text: "x" } }) { notes { id } } }',
  'mutation { replaceNotes(input: { id: 1, notes: { text: "x" } }) { notes { id } } }',
  'mutation { deleteNotes(input: { id: 1 }) }',
];

type Way = [line: string, body?: unknown, headers?: object];

const READS: Way[] = [
  ['GET /api'],
  ['GET /api/notes'],
  ['HEAD /api/notes'],
  ['GET /API/notes/'],
  ['GET /api/notes/1'],
  ['GET /api/notes/1/text'],
  ['GET /api/profile'],
  ['GET /api/notes', undefined, { accept: 'text/csv' }],
  ['GET /async/queue/x'],
  ['DELETE /async/queue/x'],
  ['POST /admin/reload'],
  ['POST /graphql', { query: '{ notes }' }],
  ['POST /graphql', '{ notes }', RAW],
  ['GET /graphql?query={notes}'],
  ['GET /graphql?query={notes}', undefined, { accept: 'text/html' }],
  ['POST /graphql', { query: '{ __schema { types { name } } }' }],
];
const WRITES: Way[] = [
  ['POST /api', {}],
  ['POST /api/notes/1/tags', {}],
  ['PUT /api/profile', {}],
  ['PATCH /api/profile', { a: 1 }],
  ['DELETE /api/profile'],
  ...['/api', '/async'].flatMap((prefix): Way[] => [
    [`POST ${prefix}/notes`, {}],
    [`POST ${prefix}/new`, {}],
    [`PUT ${prefix}/notes/1`, {}],
    [`PATCH ${prefix}/notes/1`, { a: 1 }],
    [`DELETE ${prefix}/notes/1`],
  ]),
  ...MUTATIONS.flatMap((query): Way[] => [
    ['POST /graphql', { query }],
    ['POST /graphql', query, RAW],
    [`GET /graphql?query=${encodeURIComponent(query)}`],
  ]),
];
const OPEN = [
  'GET /health',
  'OPTIONS /api/notes',
  'OPTIONS /async/notes',
  'OPTIONS /graphql',
  'GET /graphql',
  'GET /swagger',
  'GET /swagger/swagger-ui-init.js',
  'GET /swagger/v1/swagger.json',
];

const SCHEMES = {
  token: async (server) => (await logIn(server)).access_token,
  basic: async () => btoa('demo:change-me'),
  apikey: async () => 'local-key',
};
const headersOf = (scheme, secret) =>
  ({ token: bearer(secret), basic: { authorization: `Basic ${secret}` }, apikey: { 'x-api-key': secret } })[scheme];

describe.each(Object.entries(SCHEMES))('with the scheme %s', (scheme, secretFor) => {
  test.each([
    ['no', {}],
    ['wrong', headersOf(scheme, btoa('demo:wrong'))],
  ])('%s credentials get no data over HTTP', async (_, credentials) => {
    const { call, folder } = await serveFile(DATA, { settings: secured(scheme) });
    for (const [line, body, headers] of [...READS, ...WRITES]) {
      const { status, text, headers: answered } = await call(line, body, { ...headers, ...credentials });
      expect([line, status, text.includes(SECRET), 'www-authenticate' in answered]).toEqual([line, 401, false, true]);
    }
    for (const line of OPEN) {
      const { status, text } = await call(line, undefined, { accept: 'text/html,*/*', ...credentials });
      expect([line, status, text.includes(SECRET)]).toEqual([line, 200, false]);
    }
    expect(folder.json()).toEqual(DATA);
  });

  test.each(Object.entries(TRANSPORTS))('a %s needs the secret', async (_, listen) => {
    const server = await serveData(DATA, secured(scheme));
    for (const secret of [undefined, btoa('demo:wrong')])
      await expect(listen(server.origin, secret)).rejects.toBeDefined();
    const secret = await secretFor(server);
    const { events } = await listen(server.origin, secret);
    await server.call('DELETE /api/notes/1', undefined, headersOf(scheme, secret));
    await expect.poll(() => events).toHaveLength(1);
  });

  test('the right credentials open every way', async () => {
    const server = await serveData(DATA, secured(scheme));
    const credentials = headersOf(scheme, await secretFor(server));
    for (const [line, body, headers] of [...READS, ...WRITES]) {
      await server.server.reset();
      const { status } = await server.call(line, body, { ...headers, ...credentials });
      expect([line, status < 300 || line.includes('/queue/')]).toEqual([line, true]);
    }
    await server.server.reset();
    expect((await server.get('/swagger/v1/swagger.json', credentials)).text).toContain(SECRET);
    const { ask } = graphqlSocket(server.origin, { connectionParams: { headers: credentials } });
    expect(await ask('{ profile }')).toEqual({ data: { profile: { text: SECRET } } });
  });
});

test('read-only means no write, by any way in', async () => {
  const { call, json, origin, folder } = await serveFile(DATA, {
    settings: { Api: { ReadOnly: true }, Jobs: { DelayMs: 0 } },
  });
  for (const [line, body, headers] of WRITES) {
    const answer = (await call(line, body, headers)).json;
    expect([line, answer.errors?.[0].extensions ?? answer]).toMatchObject([line, { status: 403, code: 'read_only' }]);
  }
  for (const query of MUTATIONS) {
    expect(await graphqlSocket(origin).ask(query)).toMatchObject({ errors: [{ extensions: { code: 'read_only' } }] });
  }
  expect([await json('/api/notes'), folder.json(), folder.list()]).toEqual([DATA.notes, DATA, ['db.json']]);
});
