import SwaggerParser from '@apidevtools/swagger-parser';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from '../src/core/json/stringify.js';
import { buildObject } from '../src/core/json/value.js';
import { json as anyJson, key as anyKey } from './support/arbitraries.js';
import { secured } from './support/auth.js';
import { BLOG } from './support/graphql.js';
import { serveData } from './support/serve.js';

const DOCUMENT = '/swagger/v1/swagger.json';

async function validDocumentOf({ json }) {
  const document: any = await SwaggerParser.validate(await json(DOCUMENT), { resolve: { external: false } });
  const ids = Object.values<any>(document.paths).flatMap((item) =>
    Object.values<any>(item).flatMap(({ operationId }) => operationId ?? []),
  );
  expect(new Set(ids).size).toBe(ids.length);
  return document;
}

test('the document describes the current data', async () => {
  const server = await serveData(BLOG);
  const { paths, servers } = await validDocumentOf(server);
  expect(servers).toEqual([{ url: server.origin }]);
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining([
      '/api/users',
      '/api/users/{id}',
      '/api/users/{id}/posts',
      '/api/configuration',
      '/api/{collection}',
      '/api/{collection}/{id}',
      '/async/users/{id}',
      '/async/queue/{id}',
    ]),
  );
  const { get, post } = paths['/api/users'];
  expect(get.parameters.map(({ name }) => name)).toEqual(expect.arrayContaining(['age', 'q', 'skip', '_sort']));
  expect(Object.keys(get.responses[200].content)).toEqual(['application/json', 'text/csv', 'application/xml']);
  expect(get.responses[200].content['application/json'].schema.items).toMatchObject({
    required: ['id', 'name', 'age', 'pets'],
    properties: {
      id: { type: 'integer' },
      pets: { type: 'array', items: { properties: { name: { type: 'string' } } } },
    },
  });
  expect(await server.outcome('POST /api/users', post.requestBody.content['application/json'].example)).toBe('201');

  await server.call('POST /api/books', '{"isbn":4634045604195569665}');
  expect((await validDocumentOf(server)).paths['/api/books'].post).toBeDefined();
  expect((await server.get(DOCUMENT)).text).toContain('4634045604195569665');
});

test.each([
  [
    'token',
    {
      password: { flows: { password: { tokenUrl: expect.stringMatching(/^http:.*\/token$/) } } },
      bearer: { scheme: 'bearer' },
    },
  ],
  ['basic', { basic: { scheme: 'basic' } }],
  ['apikey', { apikey: { in: 'header', name: 'X-API-KEY' } }],
])('it has the scheme %s', async (scheme, securitySchemes) => {
  expect(await validDocumentOf(await serveData(BLOG, secured(scheme)))).toMatchObject({
    components: { securitySchemes },
  });
});

test('it follows the settings', async () => {
  const server = await serveData(BLOG, { Api: { Route: '', UseResultObject: true }, Jobs: { Route: 'later' } });
  const { paths } = await validDocumentOf(server);
  expect(paths['/users'].get.responses[200].content['application/json'].schema.properties).toHaveProperty('results');
  expect(paths).toHaveProperty(['/later/users']);
});

test('it is valid for any data', async () => {
  const server = await serveData({});
  const name = fc.oneof(
    anyKey,
    fc.constantFrom('users', 'user', 'userInput', 'any', 'problems', '{id}', 'queue', 'userId', 'q', 'q:eq', '$ref'),
  );
  const item = fc.array(fc.tuple(name, anyJson), { maxLength: 4 }).map((entries) => buildObject(entries as any));
  const data = fc.array(fc.tuple(name, fc.oneof(anyJson, fc.array(item, { maxLength: 2 }))), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(data, async (entries) => {
      await server.call('POST /api', stringify(buildObject(entries as any)));
      await validDocumentOf(server);
    }),
    { numRuns: 40 },
  );
});

test('the page and its files come from the server, under any route', async () => {
  const { get, origin } = await serveData(BLOG, { Swagger: { Route: 'api/docs' } });
  for (const page of ['/api/docs', '/api/docs/', '/api/docs/index.html']) {
    const files = [...(await get(page)).text.matchAll(/(?:src|href)="([^"#]+)"/g)].map(
      ([, url]) => new URL(url, origin + page),
    );
    expect(files.length).toBeGreaterThan(3);
    for (const url of files) expect([url.origin, (await get(url.pathname)).status]).toEqual([origin, 200]);
  }
});

test.each(['default', 'json-server', 'json-server-1'])(
  'in the dialect %s, the parameters and statuses are the real ones',
  async (Dialect) => {
    const server = await serveData({ posts: [{ id: 1 }, { id: 2 }] }, { Api: { Dialect, Route: 'api' } });
    const { paths } = await validDocumentOf(server);
    const size = paths['/api/posts'].get.parameters.find(({ name }) => name === 'take' || name === '_limit').name;
    expect(await server.json(`/api/posts?${size}=1`)).toHaveLength(1);
    for (const method of ['put', 'patch', 'delete']) {
      const [status] = Object.keys(paths['/api/posts/{id}'][method].responses);
      expect(await server.outcome(`${method.toUpperCase()} /api/posts/1`, { a: 1 })).toBe(status);
    }
    expect('/api/{collection}' in paths).toBe((await server.outcome('POST /api/others', {})) === '201');
  },
);
