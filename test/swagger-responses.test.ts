import SwaggerParser from '@apidevtools/swagger-parser';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { OWN_SHAPE } from './support/api-shape.js';
import { bearer, secured } from './support/auth.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

const DOCUMENT = '/swagger/v1/swagger.json';
const DATA = {
  users: [
    { id: 1, name: 'Ada', home: { city: 'Bath' } },
    { id: 2, name: 'Bob', home: { city: 'Rome' } },
  ],
  posts: [
    { id: 1, userId: 1, user: 'typed by hand', price: 8.5, isDraft: true, tagIds: [1], page: 3 },
    { id: 2, userId: 2, price: 3, isDraft: false, tagIds: [], page: 4, price_gte: 0 },
  ],
  tags: [{ id: 1, label: 'new' }],
  profile: { name: 'Shop' },
};

/** Closes every object, so that a field that the document lacks is a failure too. */
function closed(schema) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map(closed);
  if (schema.allOf) return schema;
  const copy = Object.fromEntries(Object.entries(schema).map(([key, value]) => [key, closed(value)]));
  return schema.properties ? { additionalProperties: false, ...copy } : copy;
}

/** Returns a function that sends a request, and checks the response against what the document says of it. */
async function checkerOf({ json, call }, allowsErrors = false) {
  const { paths }: any = await SwaggerParser.validate(await json(DOCUMENT));
  const ajv = new Ajv({ strict: false });
  return async (template: string, line: string, body?, headers?) => {
    const response = await call(line, body, headers);
    const { responses } = paths[template][line.split(' ')[0].toLowerCase()];
    const described = responses[response.status] ?? (allowsErrors ? responses.default : undefined);
    expect(described, `${line} gives ${response.status}`).toBeDefined();
    if (response.text === '') expect(described.content, line).toBeUndefined();
    else {
      const { schema } = described.content[response.headers['content-type'].split(';')[0]];
      ajv.validate(closed(schema), response.json ?? response.text);
      expect(ajv.errors, `${line} gives ${response.text}`).toBeNull();
    }
    return response;
  };
}

describe.each([
  ['default', false],
  ['default', true],
  ['json-server', false],
  ['json-server', true],
  ['json-server-1', false],
])('in the dialect %s, with UseResultObject %s', (Dialect, UseResultObject) => {
  const start = () => serveData(DATA, { Api: { Dialect, UseResultObject, Route: 'api' } });
  const itemsIn = (list) => list.results ?? list.data ?? list;

  test('real responses fit the document', async () => {
    const server = await start();
    const check = await checkerOf(server);
    for (const query of ['', '_page=1&_per_page=1', '_page=2&_limit=1', '_start=0&_end=1', '_expand=user&_embed=tags'])
      await check('/api/posts', `GET /api/posts?${query}`);
    expect((await check('/api/users/{id}', 'GET /api/users/1?_embed=posts')).json.posts).toHaveLength(1);
    await check('/api/users/{id}/posts', 'GET /api/users/1/posts?_page=1');
    const { id: _id, ...post } = DATA.posts[0];
    for (const prefix of ['/api', '/async']) {
      await check(`${prefix}/posts`, `POST ${prefix}/posts`, post);
      await check(`${prefix}/posts/{id}`, `PUT ${prefix}/posts/1`, post);
      await check(`${prefix}/posts/{id}`, `PATCH ${prefix}/posts/1`, { price: 1 });
      await check(`${prefix}/posts/{id}`, `DELETE ${prefix}/posts/2`);
    }
    await check('/api/users/{id}/posts', 'POST /api/users/1/posts', post);
    await check('/api/profile', 'GET /api/profile');
    await check('/api/profile', 'PUT /api/profile', { name: 'Other' });
    await check('/api', 'GET /api');
    await check('/health', 'GET /health');
    if (Dialect !== 'default') expect((await check('/api/posts/{id}', 'GET /api/posts/9')).status).toBe(404);
  });

  test('every paging parameter of the document slices', async () => {
    const server = await start();
    const { paths }: any = await SwaggerParser.validate(await server.json(DOCUMENT));
    const paging = paths['/api/tags'].get.parameters.filter(({ schema }) => schema.minimum !== undefined);
    const pairs = ['_page=2&_per_page=1', '_page=2&_limit=1', '_start=1&_end=2', '_offset=1&_limit=1'];
    if (Dialect === 'default') pairs.push('skip=1&take=1', 'offset=1&limit=1', 'page=2&per_page=1');
    expect(new Set(paging.map(({ name }) => name))).toEqual(new Set(pairs.join('&').match(/\w+(?==)/g)));
    for (const pair of pairs)
      expect(itemsIn(await server.json(`/api/users?${pair}`)), pair).toMatchObject([{ name: 'Bob' }]);
  });

  test('every operator filter of the document filters, by itself and inside _filter', async () => {
    const server = await start();
    const { schemas } = (await server.json(DOCUMENT)).components;
    const count = async (path) => itemsIn(await server.json(path)).length;
    const operands = { 'home.city': 'Bath', price: 8.5, isDraft: true, page: 4 };
    const expected = { eq: 1, ne: 1, in: 1, like: 1, contains: 1, startsWith: 1, endsWith: 1 };
    const names: string[] = [];
    for (const [list, { properties }] of [
      ['users', schemas.User_Filter],
      ['posts', schemas.Post_Filter],
    ]) {
      for (const name of Object.keys(properties)) {
        const [, field, operator] = /^(.*)[_:](\w+)$/.exec(name)!;
        if (!(field in operands)) continue;
        const isGreatest = field !== 'home.city';
        const counts = { ...expected, lt: +isGreatest, lte: 1 + +isGreatest, gt: +!isGreatest, gte: 1 + +!isGreatest };
        for (const spelling of [name, `_filter[${name}]`])
          expect(await count(`/api/${list}?${spelling}=${operands[field]}`), spelling).toBe(counts[operator]);
        names.push(name);
      }
    }
    expect(names).toEqual(expect.arrayContaining(['home.city_like', 'price_lt', 'price:gte', 'isDraft_ne', 'page_eq']));
  });
});

test.each<object>([
  { Dialect: 'spring' },
  { Dialect: 'django' },
  { Dialect: 'laravel' },
  { Dialect: 'json-server', Route: 'api', ...OWN_SHAPE },
  { Envelope: { InvalidItem: { errors: '$errors' } }, Parameters: { Page: 'page[number]' } },
])('with %j, responses and errors fit the document', async (Api) => {
  const Schemas = { tags: { properties: { label: { type: 'string' } } } };
  const check = await checkerOf(await serveData(DATA, { Api, Schemas }), true);
  const requests: [string, string, unknown?][] = [
    ['/api/posts', 'GET /api/posts'],
    ['/api/posts', 'GET /api/posts?id=9'],
    ['/api/posts', 'GET /api/posts?_cursor=&_limit=1'],
    ['/api/posts', 'GET /api/posts?_cursor=!'],
    ['/api/users/{id}/posts', 'GET /api/users/1/posts'],
    ['/api/users/{id}', 'GET /api/users/1?_embed=posts'],
    ['/api/users/{id}', 'GET /api/users/9'],
    ['/api/tags', 'POST /api/tags', { label: 'a' }],
    ['/api/tags', 'POST /api/tags', { label: 1 }],
    ['/api/tags/{id}', 'PUT /api/tags/1', { label: 'b' }],
    ['/api/tags/{id}', 'PATCH /api/tags/1', { label: 'c' }],
    ['/api/tags/{id}', 'DELETE /api/tags/1'],
    ['/api/profile', 'GET /api/profile'],
    ['/api', 'GET /api'],
    ['/async/tags', 'POST /async/tags', { label: 'a' }],
  ];
  const failed: string[] = [];
  for (const request of requests) if ((await check(...request)).status >= 400) failed.push(request[1]);
  expect(failed).toEqual(['GET /api/posts?_cursor=!', 'GET /api/users/9', 'POST /api/tags']);
});

test('with UUIDs and timestamps, responses fit the document from before the first write', async () => {
  const Timestamps = { Created: 'createdAt', Updated: 'updatedAt' };
  const Api = { NewIds: 'uuid', Timestamps, WritesReturnItem: true, PlainJsonPatch: true };
  const check = await checkerOf(await serveData(DATA, { Api }));
  const { json: user } = await check('/api/users', 'POST /api/users', { name: 'Cy', home: { city: 'Oslo' } });
  const { json: tag } = await check('/api/tags', 'POST /api/tags', { label: 'old' });
  const keys = { userId: user.id, tagIds: [tag.id] };
  await check('/api/posts/{id}', 'PATCH /api/posts/1', keys, { 'content-type': 'application/json' });
  await check('/api/posts/{id}', 'PUT /api/posts/2', { ...DATA.posts[1], ...keys });
  await check('/api/posts', 'GET /api/posts?_cursor=&_embed=tags');
});

test('the responses of the token and account routes fit the document', async () => {
  const server = await serveData(
    { users: [{ id: 1, email: 'a@example.test' }] },
    { Accounts: { Enabled: true, BcryptCost: 4 } },
  );
  const check = await checkerOf(server);
  const post = async (path, body?, headers?) => (await check(path, `POST ${path}`, body, headers)).json;
  const [byEmail, byName] = [
    { email: 'b@example.test', password: 'secret' },
    { username: 'cy', password: 'secret' },
  ];
  await post('/api/users', byEmail);
  expect(await post('/register', byEmail)).toBe('Email already exists');
  await post('/login', byEmail);
  const pair = await post('/auth/register', byName);
  await post('/auth/check', pair);
  await post('/auth/check', { access_token: 'stale' });
  await post('/auth/refresh', pair);
  await post('/logout', undefined, bearer((await post('/token', byName)).access_token));
});

test('the errors of the token route are described as RFC 6749 has them', async () => {
  const { paths }: any = await SwaggerParser.validate(await (await serveData({}, secured())).json(DOCUMENT));
  for (const status of [400, 401])
    expect(paths['/token'].post.responses[status].content['application/json'].schema.allOf[0].required).toEqual([
      'error',
      'error_description',
    ]);
});

test.each(['token', 'basic', 'apikey'])('no secret of the settings is in the document, under %s', async (scheme) => {
  const server = await serveData(DATA, secured(scheme, { Secret: 'a-signing-secret-that-is-long-enough' }));
  const headers = { authorization: `Basic ${btoa('demo:change-me')}`, 'x-api-key': 'local-key' };
  expect((await server.get(DOCUMENT, headers)).text).not.toMatch(/change-me|local-key|signing-secret|demo/);
});

test('a collection with forty fields has few inputs, and a typed filter for each field', async () => {
  const item = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`field${index}`, index]));
  const { paths, components } = await (await serveData({ wides: [item] })).json(DOCUMENT);
  expect(paths['/api/wides'].get.parameters.length).toBeLessThan(55);
  expect(components.schemas.Wide_Filter.properties).toMatchObject({
    field39_eq: { type: 'number' },
    field0_in: { type: 'string' },
  });
});

test('a resource that hides a built-in route takes its place', async () => {
  const server = await serveData({ health: { pulse: 60 } }, { Api: { Dialect: 'json-server' } });
  await (
    await checkerOf(server)
  )('/health', 'GET /health');
});

test('the document of json-server-1 can be served as a contract', async () => {
  const settings = { Api: { Dialect: 'json-server-1' } };
  const { text } = await (await serveData(DATA, settings)).get(DOCUMENT);
  const server = await serve({ openapi: folderWith({ 'db.json': text }).path(), settings });
  expect(await server.json('/tags')).toMatchObject([{ label: 'new' }]);
});

test('the responses of mock routes fit the document', async () => {
  const mocks = {
    'POST /pay/:id': {
      responses: [
        { when: { body: { amount: { gt: 100 } } }, statusCode: 402, mock: { error: 'limit' } },
        { mock: { paid: '${req.params.id}', amount: '${req.body.amount}' } },
      ],
    },
    '/page': { mock: '<p>Hi</p>', headers: { 'Content-Type': 'text/html; charset=utf-8' } },
    'DELETE /session': { statusCode: 204 },
    'GET /api/users/:userId': { mock: { isMocked: true } },
  };
  const check = await checkerOf(await serve({ data: DATA, mocks }));
  await check('/pay/{id}', 'POST /pay/1', { amount: 5 });
  expect((await check('/pay/{id}', 'POST /pay/1', { amount: 500 })).status).toBe(402);
  await check('/page', 'GET /page');
  await check('/session', 'DELETE /session');
  await check('/api/users/{id}', 'GET /api/users/1');
});
