import SwaggerParser from '@apidevtools/swagger-parser';
import { expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { runCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve } from './support/serve.js';

const DOCUMENT = '/swagger/v1/swagger.json';

/** Each operation of a mock, by its line, such as `GET /status`. */
function mocksIn({ paths }) {
  const all = Object.entries<any>(paths).flatMap(([path, item]) =>
    Object.entries<any>(item).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
  );
  return Object.fromEntries(all.filter(([, { tags }]) => tags?.includes('Mocks')));
}

const validMocksOf = async ({ get }, headers?) =>
  mocksIn((await SwaggerParser.validate((await get(DOCUMENT, headers)).json)) as any);

test('mocks from a file, from the data and from the admin route are listed, each in its sandbox', async () => {
  const server = await serve({
    data: { '/hello': { _config: true, mock: 'Hello' } },
    mocks: { '/status, /ping': { up: true } },
  });
  const sandbox = inSandbox(server, 'one');
  await sandbox.call('PUT /admin/mocks/late', { route: 'PUT /late/:name', mock: [] });
  const declared = ['GET /status', 'GET /ping', 'GET /hello'];
  expect(Object.keys(await validMocksOf(server))).toEqual(declared);
  expect(Object.keys(await validMocksOf(sandbox))).toEqual(['PUT /late/{name}', ...declared]);
  await sandbox.call('DELETE /admin/mocks/late');
  expect(Object.keys(await validMocksOf(sandbox))).toEqual(declared);
});

test('every kind of path has examples with which the mock answers', async () => {
  const mocks = {
    'GET /files/*': 'a file',
    '/kinds/:kind(cat|dog)/:name?': { a: 1 },
    '/größe/': { a: 1 },
    '/books/:id?': { mock: [{ id: 'b7' }], middlewares: ['_CrudOperations'] },
    '/echo': { mock: { text: '${req.body.name}', lang: '{{query.lang}}' } },
    'GET /a:b,c': { recorded: [{ query: 'page=2', mock: { a: 1 } }] },
    'PURGE /cache': {},
  };
  const server = await serve({ data: {}, mocks, settings: { Mocks: { Base: 'v1' } } });
  const listed = await validMocksOf(server);
  expect(Object.keys(listed)).toEqual([
    'GET /v1/files/{0}',
    'GET /v1/kinds/{kind}',
    'GET /v1/kinds/{kind}/{name}',
    'GET /v1/gr%C3%B6%C3%9Fe',
    'GET /v1/books',
    'POST /v1/books',
    'GET /v1/books/{id}',
    'PUT /v1/books/{id}',
    'DELETE /v1/books/{id}',
    'PATCH /v1/books/{id}',
    'GET /v1/echo',
    'POST /v1/echo',
    'GET /v1/a:b,c',
  ]);
  expect(listed['GET /v1/echo'].parameters).toMatchObject([{ name: 'lang', in: 'query' }]);
  for (const [line, { parameters, requestBody }] of Object.entries<any>(listed)) {
    const path = line.replaceAll(/\{(.*?)\}/g, (_, name) => parameters.find((each) => each.name === name).example);
    const query = parameters.filter((each) => each.in === 'query').map(({ name, example }) => `${name}=${example}`);
    const outcome = await server.outcome(
      `${path}?${query.join('&')}`,
      requestBody?.content['application/json'].example,
    );
    expect(outcome, line).toMatch(/^20[01]$/);
    await server.server.reset();
  }
});

test('a mock takes the place of an operation and keeps its id, and the first mock wins', async () => {
  const mocks = { 'GET /api/users/:key': { first: 1 }, 'GET /api/users/:other': { second: 2 }, '/a-b': 1, '/a/b': 2 };
  const listed = await validMocksOf(await serve({ data: { users: [{ id: 1 }] }, mocks }));
  expect(Object.values<any>(listed).map(({ operationId }) => operationId)).toEqual([
    'getUser',
    'mock_get_a_b',
    'mock_get_a_b_2',
  ]);
  expect(listed['GET /api/users/{id}'].responses[200].content['application/json'].example).toEqual({ first: 1 });
});

test('a body is shown only to a caller who would get it', async () => {
  const mocks = {
    '/open/:id': { mock: [{ id: 'for-users', 'for-users-too': 1 }], description: 'for-users' },
    'GET /recorded/for-users': { recorded: [{ mock: 1 }] },
    '/keyed': { responses: [{ when: { headers: { key: 'guarded' } }, mock: { text: 'guarded' } }] },
    '/checked': { mock: 'guarded', middlewares: [(_req, res) => res.sendStatus(403)] },
  };
  const server = await serve({ data: {}, mocks, settings: secured() });
  expect(Object.keys(await validMocksOf(server))).toContain('GET /open/{id}');
  for (const path of [DOCUMENT, '/swagger/swagger-ui-init.js'])
    expect((await server.get(path)).text).not.toMatch(/for-users|guarded/);
  const { text } = await server.get(DOCUMENT, bearer((await logIn(server)).access_token));
  expect(text).toContain('for-users-too');
  expect(text).not.toContain('guarded');
});

test('--print openapi lists the mocks too', async () => {
  const folder = folderWith({ 'db.json': { a: [] }, 'mocks.json': { '/status': { up: true } } });
  const { output } = await runCommand(folder, ['db.json', '--mocks', 'mocks.json', '--print', 'openapi']);
  expect(Object.keys(mocksIn(JSON.parse(output)))).toEqual(['GET /status']);
});
