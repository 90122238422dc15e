import { describe, expect, test } from 'vitest';
import { JSON_PATCH } from './support/client.js';
import { serveData, serveFile } from './support/serve.js';

const DATA = {
  posts: [
    { id: 1, title: 'A', tags: ['x'], meta: { views: 3, draft: null }, parts: [{ id: 10, text: 'p' }] },
    { id: 2, title: 'B' },
  ],
  comments: [{ id: 1, postId: 1 }, { id: 2, postId: '1' }, { id: 3, postId: 2 }, { postId: 1 }],
  empty: [],
  profile: { name: 'Ada' },
  count: 5,
};
const REPRESENTATION = { prefer: 'return=representation' };

describe('reads', () => {
  test('give names, lists, items, objects and nested values', async () => {
    const { json, ids } = await serveData(DATA);
    expect(await json('/api')).toEqual(Object.keys(DATA));
    expect(await json('/api/')).toEqual(Object.keys(DATA));
    expect(await json('/api/posts/')).toEqual(DATA.posts);
    expect(await json('/api/empty')).toEqual([]);
    expect(await json('/api/posts/2/')).toEqual(DATA.posts[1]);
    expect(await json('/api/profile')).toEqual({ name: 'Ada' });
    expect(await json('/api/count')).toBe(5);
    expect(await json('/api/posts/1/parts/10/text')).toBe('p');
    expect(await json('/api/posts/1/meta/draft')).toBeNull();
    expect(await ids('/api/posts/1/comments')).toEqual([1, 2, undefined]);
    expect(await json('/api/posts/1/comments/2')).toEqual({ id: 2, postId: '1' });
  });

  test('HEAD has the headers of GET, and no body', async () => {
    const { call } = await serveData(DATA);
    const [get, head] = [await call('GET /api/posts?take=1'), await call('HEAD /api/posts?take=1')];
    for (const name of ['etag', 'link', 'x-total-count', 'content-length', 'content-type'])
      expect(head.headers[name]).toBe(get.headers[name]);
    expect([head.status, head.text]).toEqual([200, '']);
  });

  test('an empty collection is 404 under Api.EmptyIsNotFound, but an empty result is not', async () => {
    const { outcome } = await serveData(DATA, { Api: { EmptyIsNotFound: true } });
    expect([await outcome('GET /api/empty'), await outcome('GET /api/posts?id=9')]).toEqual([
      '404 resource_not_found',
      '200',
    ]);
  });

  test.each([
    ['/api', 'GET, HEAD, POST, OPTIONS'],
    ['/api/posts', 'GET, HEAD, POST, OPTIONS'],
    ['/api/profile', 'GET, HEAD, PUT, PATCH, DELETE, OPTIONS'],
    ['/api/posts/1/meta', 'GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS'],
  ])('OPTIONS %s', async (path, allow) => {
    expect(await (await serveData(DATA)).call(`OPTIONS ${path}`)).toMatchObject({ status: 200, headers: { allow } });
  });
});

test('each refusal has its status and code, and changes nothing', async () => {
  const { outcome, folder } = await serveFile(DATA);
  const before = folder.read();
  const body = { a: 1 };
  const cases = [
    ['GET /api/post', undefined, '404 resource_not_found'],
    ['GET /api/posts/9', undefined, '404 item_not_found'],
    ['GET /api/nothing/1', undefined, '400 resource_not_found'],
    ['GET /api/profile/name', undefined, '400 not_a_collection'],
    ['GET /api/posts/9/title', undefined, '400 item_not_found'],
    ['GET /api/posts/1/nothing', undefined, '404 path_not_found'],
    ['GET /api/posts/1/title/length', undefined, '404 path_not_found'],
    ['GET /api/posts/1/parts/0', undefined, '404 path_not_found'],
    ['GET /api/posts/1/comments/3', undefined, '404 item_not_found'],
    ['GET /api/posts/%E0%A4%A', undefined, '400 invalid_url'],
    ['GET /elsewhere', undefined, '404 route_not_found'],
    ['GET /admin/reload', undefined, '405 method_not_allowed'],
    ['POST /api', [], '400 invalid_body'],
    ['POST /api', '"{"', '400 invalid_json'],
    ['POST /api/posts', '5', '400 invalid_body'],
    ['POST /api/posts', [body, 5], '400 invalid_body'],
    ['POST /api/empty', { id: {} }, '400 invalid_id'],
    ['POST /api/empty', [{ id: 'a' }, { id: 'a' }], '409 id_taken'],
    ['POST /api/$schema', body, '400 reserved_name'],
    ['POST /api/profile', body, '409 not_a_collection'],
    ['POST /api/posts/1/meta', body, '409 not_a_collection'],
    ['POST /api/posts/1/nothing', body, '404 path_not_found'],
    ['POST /api/posts/9/comments', body, '404 item_not_found'],
    ['PUT /api', body, '405 method_not_allowed'],
    ['PUT /api/posts', body, '400 is_a_collection'],
    ['PUT /api/posts/1', [], '400 invalid_body'],
    ['PUT /api/posts/9', body, '404 item_not_found'],
    ['PUT /api/nothing', body, '404 resource_not_found'],
    ['PUT /api/nothing/1', body, '404 resource_not_found'],
    ['PUT /api/profile', [], '400 invalid_body'],
    ['PUT /api/profile', 'null', '400 invalid_body'],
    ['PUT /api/posts/1/id', '7', '400 invalid_id'],
    ['PUT /api/posts/1/parts', body, '400 is_a_collection'],
    ['PUT /api/posts/1/nothing', body, '404 path_not_found'],
    ['PATCH /api/posts', body, '400 is_a_collection'],
    ['PATCH /api/posts/1', {}, '400 invalid_patch'],
    ['PATCH /api/posts/1', [], '400 invalid_patch'],
    ['PATCH /api/posts/1/tags', body, '400 invalid_patch'],
    ['PATCH /api/posts/9', body, '404 item_not_found'],
    ['DELETE /api/posts', undefined, '400 is_a_collection'],
    ['DELETE /api/posts/9', undefined, '404 item_not_found'],
    ['DELETE /api/profile/1', undefined, '400 not_a_collection'],
    ['DELETE /api/posts/1/parts/10/id', undefined, '400 invalid_id'],
    ['DELETE /api/posts/1?_dependent=coments', undefined, '400 invalid_query'],
  ];
  for (const [line, sent, expected] of cases) expect([line, await outcome(line, sent)]).toEqual([line, expected]);
  expect(folder.read()).toBe(before);
});

test('an error is a problem document with a hint', async () => {
  const { headers, json } = await (await serveData(DATA)).get('/api/post', { accept: 'text/csv' });
  expect(headers['content-type']).toBe('application/problem+json');
  expect(json).toEqual({
    status: 404,
    title: 'Not Found',
    detail: 'No collection "post".',
    code: 'resource_not_found',
    hint: 'Did you mean "posts"?',
  });
});

describe('writes', () => {
  test('POST adds an item, an array of them, or a collection', async () => {
    const { call, json, origin } = await serveData(DATA);
    expect(await call('POST /api/posts/', { title: 'C' })).toMatchObject({
      status: 201,
      json: { id: 3 },
      headers: { location: `${origin}/api/posts/3` },
    });
    expect((await call('POST /api/posts', [{}, { id: 1 }])).json).toEqual([{ id: 4 }, { id: 5 }]);
    const { headers } = await call('POST /api/new things', { id: 'a/b c' });
    expect(headers.location).toBe(`${origin}/api/new%20things/a%2Fb%20c`);
    expect(await json(headers.location)).toEqual({ id: 'a/b c' });
  });

  test('POST /api replaces everything, from an object or a string that holds one', async () => {
    const { outcome, json } = await serveData(DATA);
    expect(await outcome('POST /api', { b: [], a: {} })).toBe('200');
    expect(await json('/api')).toEqual(['b', 'a']);
    expect(await outcome('POST /api', JSON.stringify('{"c": [1]}'))).toBe('200');
    expect([await json('/api'), await json('/api/c')]).toEqual([['c'], [1]]);
  });

  test('PUT and PATCH keep the id, in its type', async () => {
    const { call, get } = await serveData({ posts: [{ id: '7', a: 1, b: { c: 1, d: 2 } }] });
    await call('PATCH /api/posts/7', { id: null, a: null, b: { c: [null] } });
    expect((await get('/api/posts/7')).text).toBe('{"id":"7","b":{"c":[null],"d":2}}');
    await call(
      'PATCH /api/posts/7',
      [
        { op: 'replace', path: 'id', value: 8 },
        { op: 'remove', path: '/b' },
      ],
      { 'content-type': JSON_PATCH },
    );
    expect((await get('/api/posts/7')).text).toBe('{"id":"7"}');
    expect((await call('PUT /api/posts/7', { z: 1, id: 7 })).status).toBe(204);
    expect((await get('/api/posts/7')).text).toBe('{"z":1,"id":"7"}');
  });

  test('a JSON Patch is all or nothing', async () => {
    const { outcome, json } = await serveData(DATA);
    const patch = [
      { op: 'remove', path: '/title' },
      { op: 'test', path: '/id', value: 1 },
    ];
    expect(await outcome('PATCH /api/posts/2', patch, { 'content-type': JSON_PATCH })).toBe('409 patch_test_failed');
    expect(await json('/api/posts/2')).toEqual(DATA.posts[1]);
  });

  test('PUT creates under Api.UpsertOnPut', async () => {
    const { outcome, ids, json } = await serveData(
      { posts: [{ id: 1 }], codes: [{ id: 'a' }] },
      { Api: { UpsertOnPut: true } },
    );
    for (const path of ['posts/5', 'posts/007', 'codes/5', 'fresh/1', 'settings', 'posts/1/meta'])
      expect(await outcome(`PUT /api/${path}`, { a: 1 })).toBe('204');
    expect([await ids('/api/posts'), await ids('/api/codes'), await ids('/api/fresh')]).toEqual([
      [1, 5, '007'],
      ['a', '5'],
      [1],
    ]);
    expect([await json('/api/settings'), await json('/api/posts/1/meta')]).toEqual([{ a: 1 }, { a: 1 }]);
  });

  test('DELETE touches children only when they are named', async () => {
    const { call, ids } = await serveData(DATA);
    await call('DELETE /api/posts/2');
    expect(await ids('/api/comments')).toEqual([1, 2, 3, undefined]);
    await call('DELETE /api/posts/1?_dependent=comments');
    expect(await ids('/api/comments')).toEqual([3, undefined]);
  });

  test('single objects are replaced, patched and deleted', async () => {
    const { call, json } = await serveData(DATA);
    await call('PUT /api/profile', { a: 1 });
    await call('PATCH /api/profile', { b: 2 });
    await call('PUT /api/count', '6');
    expect([await json('/api/profile'), await json('/api/count')]).toEqual([{ a: 1, b: 2 }, 6]);
    await call('DELETE /api/profile');
    expect(await json('/api')).not.toContain('profile');
  });

  test('nested paths change a part of an item', async () => {
    const { call, json, origin } = await serveData(DATA);
    expect(await call('POST /api/posts/1/parts', { text: 'q' })).toMatchObject({
      json: { id: 11 },
      headers: { location: `${origin}/api/posts/1/parts/11` },
    });
    await call('PUT /api/posts/1/parts/11', { id: 99, text: 'r' });
    await call('DELETE /api/posts/1/parts/10');
    await call('PATCH /api/posts/1/meta', { views: 4 });
    await call('DELETE /api/posts/1/meta/draft');
    await call('PUT /api/posts/1/title', '"Z"');
    await call('PUT /api/posts/1/tags', ['y']);
    expect(await json('/api/posts/1')).toEqual({
      id: 1,
      title: 'Z',
      tags: ['y'],
      meta: { views: 4 },
      parts: [{ id: 11, text: 'r' }],
    });
  });

  test("POST to related items stores the parent's id in its own type", async () => {
    const { call, json, origin } = await serveData(DATA);
    expect((await call('POST /api/posts/2/comments', { postId: 'x' })).headers.location).toBe(
      `${origin}/api/comments/4`,
    );
    expect(await json('/api/comments/4')).toEqual({ id: 4, postId: 2 });
  });

  test('Prefer: return=representation answers with the item', async () => {
    const { call } = await serveData(DATA);
    expect(await call('POST /api/posts', { a: 1 }, REPRESENTATION)).toMatchObject({
      status: 201,
      json: { id: 3, a: 1 },
    });
    expect(await call('PATCH /api/posts/3', { b: 2 }, REPRESENTATION)).toMatchObject({
      status: 200,
      json: { id: 3, a: 1, b: 2 },
    });
    expect(await call('DELETE /api/posts/2', undefined, REPRESENTATION)).toMatchObject({
      status: 200,
      json: DATA.posts[1],
    });
  });

  test('Api.ReadOnly refuses every write, however malformed', async () => {
    const { outcome } = await serveData(DATA, { Api: { ReadOnly: true } });
    for (const line of [
      'POST /api',
      'POST /api/posts',
      'PUT /api/posts/1',
      'PATCH /api/posts/1/meta',
      'DELETE /api/profile',
    ]) {
      expect(await outcome(line, '{')).toBe('403 read_only');
    }
  });
});

describe('ids', () => {
  test.each([
    ['[]', '{}', '0'],
    ['[]', '{"id":256}', '256'],
    ['[]', '{"id":null}', '0'],
    ['[{"id":9},{"id":"a"},{"id":3}]', '{"id":100}', '10'],
    ['[{"id":-5}]', '{}', '-4'],
    ['[{"id":1},{"id":"2"}]', '{}', '3'],
    ['[{"id":9007199254740991}]', '{}', '9007199254740992'],
    ['[{"id":4634045604195569664}]', '{}', '4634045604195569665'],
    ['[{"id":"9"},{"id":"10"}]', '{}', '"11"'],
    ['[{"id":"a"}]', '{"id":"b"}', '"b"'],
    ['[{"name":"no id"},7]', '{}', '0'],
  ])('in %s, the body %s gets %s', async (items, body, id) => {
    const { call } = await serveFile(`{"a":${items}}`);
    const { text, headers } = await call('POST /api/a', body);
    expect(text).toBe(`{"id":${id}}`);
    expect((await call(`GET ${headers.location}`)).text).toBe(text);
  });

  test('among text ids, a new one is a UUID and a taken one is refused', async () => {
    const { call, outcome } = await serveData({ a: [{ id: 'x' }, { id: '7' }] });
    expect((await call('POST /api/a', {})).json.id).toMatch(/^[\da-f]{8}-[\da-f-]{27}$/);
    expect(await outcome('POST /api/a', { id: 7 })).toBe('409 id_taken');
  });

  test('an array that starts a collection keeps its ids', async () => {
    expect((await (await serveData({})).call('POST /api/a', [{ id: 10 }, {}, { id: 20 }])).json).toEqual([
      { id: 10 },
      { id: 21 },
      { id: 20 },
    ]);
  });

  test('a URL finds the id with the same text', async () => {
    const items = [7, '8', true, '1984-01-01', 'E:52:F7', 1.5].map((id) => ({ id }));
    const { json, outcome } = await serveData({ items });
    for (const item of items) expect(await json(`/api/items/${item.id}`)).toEqual(item);
    expect(await outcome('GET /api/items/07')).toBe('404 item_not_found');
  });

  test('the field is a setting, for all collections or for one', async () => {
    const { call, json } = await serveData(
      { a: [{ key: 1 }], B: [{ Sku: 'x' }] },
      { DataStore: { IdField: 'key', IdFields: { B: 'Sku' } } },
    );
    expect((await call('POST /api/a', {})).json).toEqual({ key: 2 });
    expect(await json('/api/B/x')).toEqual({ Sku: 'x' });
  });

  test('concurrent writers get different ones', async () => {
    const { call, folder } = await serveFile({ a: [] });
    const replies = await Promise.all(Array.from({ length: 100 }, (_, n) => call('POST /api/a', { n })));
    expect(folder.json().a).toEqual(replies.map(({ json }, n) => ({ id: json.id, n })).toSorted((a, b) => a.id - b.id));
    expect(new Set(replies.map(({ json }) => json.id)).size).toBe(100);
  });
});

test('__proto__, constructor and toString are ordinary names', async () => {
  const { call, get, outcome, folder } = await serveFile({});
  for (const name of ['__proto__', 'constructor', 'toString']) {
    expect(await outcome(`GET /api/${name}`)).toBe('404 resource_not_found');
    await call(`POST /api/${name}`, {});
    expect(await outcome(`GET /api/${name}/0/${name}x`)).toBe('404 path_not_found');
    await call(`PATCH /api/${name}/0`, `{"${name}":{"polluted":1}}`);
    expect((await get(`/api/${name}?${name}.polluted=1&fields=${name}&_sort=${name}`)).text).toBe(
      `[{"${name}":{"polluted":1}}]`,
    );
    expect((await get(`/api/${name}/0`, { accept: 'text/xml' })).text).toContain(`<${name}><polluted>1`);
  }
  expect(Object.keys(folder.json())).toEqual(['__proto__', 'constructor', 'toString']);
  expect({}).not.toHaveProperty('polluted');
});

describe('Api.Route', () => {
  test('moves the API', async () => {
    const { call, outcome, origin } = await serveData(DATA, { Api: { Route: '/v1/data/' } });
    expect((await call('POST /v1/data/posts', {})).headers.location).toBe(`${origin}/v1/data/posts/3`);
    expect(await outcome('GET /api/posts')).toBe('404 route_not_found');
  });

  test('may be empty, and then a resource wins over a built-in route', async () => {
    const { call, json, ids, outcome, origin, warnings } = await serveData(
      { posts: DATA.posts, admin: [] },
      { Api: { Route: '' } },
    );
    expect([await json('/'), await ids('/posts?id=2')]).toEqual([['posts', 'admin'], [2]]);
    expect((await call('POST /tags', {})).headers.location).toBe(`${origin}/tags/0`);
    expect(await json('/health')).toMatchObject({ status: 'Healthy' });
    expect(await outcome('POST /admin/reload', {})).toBe('404 item_not_found');
    await call('POST /', { health: { mine: true } });
    expect(await json('/health')).toEqual({ mine: true });
    // In a database, the replacement also tells of its backup.
    expect(warnings.filter((line) => !line.startsWith('The data was replaced.'))).toEqual([
      'The resource "admin" hides /admin. The setting Admin.Route moves that route.',
      'The resource "health" hides /health. The setting Health.Route moves that route.',
    ]);
  });
});

test('a slip that would cost data is refused', async () => {
  const data = { posts: [{ id: 1 }], comments: [{ id: 1, postId: 1 }] };
  const { outcome, json } = await serveData(data);
  expect(await outcome('DELETE /api/posts/1?_dependant=comments')).toBe('400 invalid_query');
  expect(await outcome('POST /api', new URLSearchParams({ name: 'Ada' }))).toBe('400 invalid_json');
  expect(await json('/api/posts')).toEqual(data.posts);
});
