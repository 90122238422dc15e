import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { clientOf, inSandbox } from './support/client.js';
import { ROOT, runCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData, serveFile } from './support/serve.js';

const openapi = `${ROOT}test/fixtures/shop.yaml`;
const REX = '4634045604195569665';

test("this server's own document can be served, and CRUD works against it", async () => {
  const first = await serveData(JSON.parse(readFileSync(`${ROOT}examples/bookshop.json`, 'utf8')));
  const folder = folderWith({ 'openapi.json': (await first.get('/swagger/v1/swagger.json')).text });
  const { call, json, outcome } = await serve({ openapi: folder.path('openapi.json') });
  expect(await json('/api/books')).toEqual([await first.json('/api/books/1')]);
  const { status, headers } = await call('POST /api/books', { title: 'New' });
  expect([status, await outcome(`PATCH ${headers.location}`, { year: 1 }), await json(headers.location)]).toEqual([
    201,
    '204',
    { id: 2, title: 'New', year: 1 },
  ]);
  expect([
    await outcome('PUT /api/books/2', { title: 5 }),
    await outcome('PUT /api/books/2', { title: 'x' }),
    await outcome('DELETE /api/books/2'),
    await outcome('GET /api/books/2'),
  ]).toEqual(['400 contract_violation', '204', '204', '404 item_not_found']);
});

test('under its own document, single objects, nested paths, health and logging in are the real ones', async () => {
  const data = { posts: [{ id: 1 }], notes: [{ id: 1, postId: 1 }], profile: { name: 'Ada' } };
  const first = await serveData(data, secured());
  const document = await first.get('/swagger/v1/swagger.json', bearer((await logIn(first)).access_token));
  const server = await serve({ openapi: folderWith({ 'db.json': document.text }).path(), settings: secured() });
  const { call, json } = clientOf(server.origin, bearer((await logIn(server)).access_token));
  expect([await json('/api/profile'), (await server.json('/health')).status]).toEqual([data.profile, 'Healthy']);
  await call('PUT /api/profile', { name: 'Bo' });
  await call('POST /api/posts/1/notes', {});
  expect([await json('/api'), await json('/api/profile'), await json('/api/notes/2')]).toEqual([
    Object.keys(data),
    { name: 'Bo' },
    { id: 2, postId: 1 },
  ]);
});

describe('a contract as people write them', () => {
  const clinic = (settings?) => serve({ openapi: `${ROOT}test/fixtures/clinic.yaml`, settings });

  test.each([
    [{ fee: 19.99, room: '1_2', by: { username: 'Zoë' }, pet: { kind: 'Cat', hunts: true } }, '200'],
    [{ pet: { kind: 'hound', barks: true } }, '200'],
    [{ fee: 19.995 }, '400 contract_violation'],
    [{ by: { username: 'R2' } }, '400 contract_violation'],
    [{ pet: { kind: 'Cat', hunts: 1 } }, '400 contract_violation'],
    [{ pet: { kind: 'hound', barks: 1 } }, '400 contract_violation'],
  ])('checks %j: %s', async (body, expected) => {
    expect(await (await clinic()).outcome('POST /visits', body)).toBe(expected);
  });

  test('lists by its own parameters', async () => {
    const { json } = await clinic();
    const queries = ['role=vet,cook', 'motto=a,b', 'page=0&pageSize=2', 'page=1&size=2', 'sort=-username&limit=1'];
    const lists = await Promise.all(queries.map((query) => json(`/users?${query}`)));
    expect(lists.map((list) => list.map(({ username }) => username).join())).toEqual([
      'Ann,Cy',
      'Ann',
      'Ann,Bo',
      'Cy',
      'Cy',
    ]);
  });

  test('has items that fit their schema, and a PUT to the list that replaces one', async () => {
    const { call, get, outcome, json } = await clinic();
    const added = (await call('POST /users', { username: 'Di', password: 'secret' })).json;
    expect(added).toEqual({ username: 'Di', createdAt: expect.stringMatching(/^\d{4}-.*Z$/) });
    const { etag } = (await get('/users/Di')).headers;
    expect(await outcome('PUT /users', { username: 'Di', role: 'vet', password: 'other' }, { 'if-match': etag })).toBe(
      '200',
    );
    expect([await json('/users/Di'), (await json('/users')).at(-1)]).toEqual(Array(2).fill({ ...added, role: 'vet' }));
    expect([
      await outcome('POST /users', {}),
      await outcome('PUT /users', { username: 'Ed' }),
      await outcome('DELETE /api/v1/users'),
    ]).toEqual(['400 contract_violation', '404 item_not_found', '405 method_not_allowed']);
  });

  test('makes answers with every digit, and in the type that it names', async () => {
    const { call } = await clinic();
    expect([
      (await call('POST /visits', {})).text,
      (await call('POST /visits', {}, { prefer: 'code=202' })).text,
    ]).toEqual(['{"id":9007199254740993}', '<visit><room>A</room></visit>']);
  });

  test('keeps the sandbox of the URL in a Location', async () => {
    const { call, outcome } = await clinic();
    const { location } = (await call('POST /users?_sandbox=mine', { username: 'Di' })).headers;
    expect([await outcome(`GET ${location}`), await outcome('GET /users/Di')]).toEqual(['200', '404 item_not_found']);
  });

  test('leaves the way to log in to the server', async () => {
    expect([await (await clinic()).outcome('POST /token'), (await logIn(await clinic(secured()))).token_type]).toEqual([
      '204',
      'Bearer',
    ]);
  });
});

describe('a YAML contract with $refs and allOf', () => {
  test('gives real collections, seeded from its examples and saved with the first write', async () => {
    const server = await serveFile(undefined, { openapi });
    const { call, get, outcome, json, folder } = server;
    expect([(await get('/v2/pets')).text, folder.has('db.json')]).toEqual([`[{"id":${REX},"name":"Rex"}]`, false]);
    expect(await call('POST /pets', { id: 7, name: 'Tom', age: null, friend: null })).toMatchObject({
      status: 202,
      json: { id: 7 },
    });
    expect([
      await outcome('POST /pets', { id: 7, name: 'Two' }),
      await outcome('PUT /pets/7', { name: 'Kit' }),
      await outcome(`DELETE /pets/${REX}`),
    ]).toEqual(['409 id_taken', '204', '204']);
    const since = expect.stringMatching(/^\d{4}-\d\d-\d\d$/);
    expect([await json('/pets?kinds=cat&limit=5&name=Kit'), folder.json()]).toEqual([
      [{ id: 7, name: 'Kit', since }],
      { pets: [{ id: 7, name: 'Kit', since }] },
    ]);
    const added = await call('POST /events', {});
    expect([added.text, (await json(added.headers.location)).code]).toEqual([
      '',
      expect.stringMatching(/^[\da-f-]{36}$/),
    ]);
    expect((await inSandbox(server, 'a').get('/api/pets')).text).toContain(REX);
    await call('POST /admin/reset');
    expect((await get('/pets')).text).toContain(REX);
  });

  test('lists every failing path of a request', async () => {
    const { call, get, outcome } = await serve({ openapi });
    const pathsOf = ({ json }) => [...new Set(json.errors.map(({ path }) => path))];
    expect(pathsOf(await call('POST /pets', { age: 0, friend: { id: 1, name: 'x' } }))).toEqual(
      expect.arrayContaining(['/body/name', '/body/age', '/body/friend/name']),
    );
    expect([
      pathsOf(await get('/pets?limit=51&kinds=cat,fish')),
      pathsOf(await get('/pets/x')),
      pathsOf(await get('/pets/oldest')),
      pathsOf(await call('POST /pets')),
    ]).toEqual([['/query/limit', '/query/kinds/1'], ['/path/petId'], ['/header/X-Shop'], ['/body']]);
    expect([
      await outcome('POST /pets', 'a', { 'content-type': 'text/plain' }),
      await outcome('PATCH /pets/1', { a: 1 }),
    ]).toEqual(['415 unsupported_media_type', '405 method_not_allowed']);
  });

  test('answers other operations by example or from the schema, as Prefer asks, unless a mock comes first', async () => {
    const { get, json } = await serve({ openapi, mocks: { 'GET /pets': [1] } });
    const preferring = (prefer) => get('/pets/1', { prefer });
    expect((await get('/pets/oldest', { 'x-shop': 'a' })).json).toMatchObject({
      id: expect.any(Number),
      name: expect.any(String),
    });
    expect([
      await preferring('code=404'),
      await preferring('code=410, example=lost'),
      await preferring('code=500'),
    ]).toMatchObject([
      { status: 404, json: { why: 'gone' }, headers: { 'content-type': 'application/problem+json' } },
      { status: 410, json: { why: 'lost' } },
      { status: 400, json: { hint: 'Its responses are 200, 4XX.' } },
    ]);
    expect(await json('/pets')).toEqual([1]);
  });

  test('is what Swagger shows, and what --print gives', async () => {
    const { json, origin } = await serve({ openapi });
    expect(await json('/swagger/v1/swagger.json')).toMatchObject({
      info: { title: 'Shop' },
      servers: [{ url: `${origin}/v2` }],
    });
    const { output } = await runCommand(folderWith(), ['--openapi', openapi, '--print', 'openapi']);
    expect(JSON.parse(output).info.title).toBe('Shop');
  });
});

test.each(['\r\n', '\r'])('a contract may have the line end %j', async (end) => {
  const folder = folderWith({
    'api.yaml': readFileSync(`${ROOT}test/fixtures/clinic.yaml`, 'utf8').replaceAll('\n', end),
  });
  expect(await (await serve({ openapi: folder.path('api.yaml') })).json('/users')).toHaveLength(3);
});

test.each([
  ['swagger: "1.2"', 'must be Swagger 2.0 or OpenAPI 3.0 to 3.2'],
  ['openapi: 3.1.0\n paths: [', 'line 1'],
  ['openapi: 3.1.0\npaths: { /a: { $ref: "#/nothing" } }', '"#/nothing" leads nowhere'],
  ['openapi: 3.1.0\npaths: { /a: { $ref: "http://127.0.0.1/a" } }', 'may lead only to a file'],
])('a broken contract stops the start, with the cause (%#)', async (text, cause) => {
  await expect(serve({ openapi: folderWith({ 'api.yaml': text }).path('api.yaml') })).rejects.toThrow(cause);
});
