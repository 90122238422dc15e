import { describe, expect, test } from 'vitest';
import { inSandbox, JSON_PATCH } from './support/client.js';
import { serveGraphql } from './support/graphql.js';
import { endOf, submit } from './support/jobs.js';
import { serve, serveData } from './support/serve.js';

const UUID = expect.stringMatching(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/);
const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
const LONG_AGO = '2001-01-01T00:00:00.000Z';
const Timestamps = { Created: 'createdAt', Updated: 'updatedAt' };
const PLAIN = { 'content-type': 'application/json' };
const DATA = {
  users: [{ id: 1, name: 'Ada', pets: [{ id: 1 }], createdAt: LONG_AGO, updatedAt: LONG_AGO }],
  posts: [{ id: 1, userId: 1 }],
  tags: [],
  profile: { name: 'Shop' },
};

describe('Api.NewIds', () => {
  test.each(['default', 'json-server', 'json-server-1'])('in the %s dialect', async (Dialect) => {
    const addTo = async (NewIds, collection, body = {}) => {
      const { call } = await serveData(DATA, { Api: { Dialect, NewIds, Route: 'api' } });
      return String((await call(`POST /api/${collection}`, body)).json.id);
    };
    expect([await addTo('uuid', 'tags'), await addTo('uuid', 'posts')]).toEqual([UUID, UUID]);
    expect([await addTo('sequential', 'tags'), await addTo('sequential', 'posts')]).toEqual(['1', '2']);
    expect(await addTo('uuid', 'tags', { id: 'mine' })).toBe('mine');
  });

  test('a UUID is a foreign key among numeric ones, also in strict GraphQL', async () => {
    const { ask } = await serveGraphql(DATA, { Api: { NewIds: 'uuid' }, GraphQL: { Strict: true } });
    const { id } = (await ask('mutation { addUsers(input: {users: {name: "Bo"}}) { users { id } } }')).data.addUsers
      .users;
    const added = await ask(`mutation { addPosts(input: {posts: {userId: "${id}"}}) { posts { id user { name } } } }`);
    expect(added).toEqual({ data: { addPosts: { posts: { id: UUID, user: { name: 'Bo' } } } } });
  });
});

describe('Api.Timestamps', () => {
  const start = (settings = {}) => serveGraphql(DATA, { Api: { Timestamps }, Jobs: { DelayMs: 0 }, ...settings });
  const forged = { name: 'Bo', createdAt: 'mine', updatedAt: 'mine' };

  test('each new item gets both, whatever its body says', async () => {
    const server = await start();
    await server.call('POST /api/tags', forged);
    await server.call('POST /api/tags', [forged, {}]);
    await server.send('mutation { addTags(input: {tags: {name: "a"}}) { tags { id } } }');
    await endOf(server, await submit(server, 'POST /async/tags', forged));
    const tags = await server.json('/api/tags');
    expect(tags).toEqual(Array(5).fill(expect.objectContaining({ createdAt: TIME })));
    expect(tags.map(({ updatedAt }) => updatedAt)).toEqual(tags.map(({ createdAt }) => createdAt));
  });

  test.each<[string, unknown, object?]>([
    ['PUT /api/users/1', forged],
    ['PUT /api/users/1', {}],
    ['PATCH /api/users/1', { createdAt: null }, { 'content-type': 'application/merge-patch+json' }],
    ['PATCH /api/users/1', [{ op: 'remove', path: '/createdAt' }], { 'content-type': JSON_PATCH }],
    ['POST /api/users/1/pets', {}],
    ['DELETE /api/users/1/pets/1', undefined],
    ['POST /graphql', { query: 'mutation { updateUsers(input: {id: 1, patch: {name: "Bo"}}) { users { id } } }' }],
  ])('%s with %j sets only the time of the change', async (line, body, headers) => {
    const { call, json } = await start();
    const before = Date.now();
    expect((await call(line, body, headers)).status).toBeLessThan(300);
    const { createdAt, updatedAt } = await json('/api/users/1');
    expect(createdAt).toBe(LONG_AGO);
    expect(Date.parse(updatedAt)).toBeGreaterThanOrEqual(before);
  });

  test('an older item, a single object and replaced data get no time of creation', async () => {
    const { call, json } = await start();
    await call('PUT /api/posts/1', forged);
    await call('PUT /api/profile', { name: 'Bo' });
    expect(await json('/api/posts/1')).toEqual({ id: 1, name: 'Bo', updatedAt: TIME });
    expect(await json('/api/profile')).toEqual({ name: 'Bo' });
    await call('POST /api', DATA);
    expect(await json('/admin/export')).toEqual(DATA);
  });

  test('a write to a timestamp itself is refused', async () => {
    const { call } = await start();
    for (const line of ['PUT /api/users/1/createdAt', 'DELETE /api/users/1/updatedAt'])
      expect(await call(line, line.startsWith('PUT') ? '"now"' : undefined, PLAIN)).toMatchObject({
        status: 403,
        json: { detail: expect.stringContaining('is a timestamp') },
      });
  });

  test('they satisfy a schema that requires them, also in a sandbox', async () => {
    const { call } = inSandbox(await start({ Schemas: { tags: { required: ['createdAt'] } } }), 'a');
    const response = await call('POST /api/tags', {}, { prefer: 'return=representation' });
    expect(response.json).toEqual({ id: 0, createdAt: TIME, updatedAt: TIME });
  });

  test('a sign-up gets them', async () => {
    const { call } = await start({ Accounts: { Enabled: true, BcryptCost: 4 } });
    const { json } = await call('POST /register', { email: 'bo@example.test', password: 'secret' });
    expect(json.user).toMatchObject({ createdAt: TIME, updatedAt: TIME });
  });

  test('the types have them before any item does, but not as inputs', async () => {
    const { get, json, ask } = await start({ GraphQL: { Strict: true } });
    expect((await get('/admin/types.ts')).text).toMatch(/interface Post \{[^}]*createdAt\?: string;/);
    expect(await ask('{ posts { updatedAt } }')).toEqual({ data: { posts: [{ updatedAt: null }] } });
    const { components, paths } = await json('/swagger/v1/swagger.json');
    expect(components.schemas.Post.properties.createdAt).toEqual({ type: 'string' });
    expect(Object.keys(components.schemas.UserInput.properties)).toEqual(['name', 'pets']);
    expect(paths['/api/users'].post.requestBody.content['application/json'].example).not.toHaveProperty('createdAt');
  });

  test.each([
    [{ Created: 'at', Updated: 'at' }, 'must be different fields'],
    [{ Updated: 'id' }, '"id" is an id field'],
  ])('%j stops the start', async (fields, message) => {
    await expect(serve({ data: {}, settings: { Api: { Timestamps: fields } } })).rejects.toThrow(message);
  });
});

test('writes return the item, with an ETag that the next write can use, and PATCH takes plain JSON', async () => {
  const { call } = await serveData(DATA, { Api: { WritesReturnItem: true, PlainJsonPatch: true, Timestamps } });
  const added = await call('POST /api/tags', { a: 1, b: { c: 1 } });
  expect(added).toMatchObject({ status: 201, json: { id: 0, a: 1, createdAt: TIME } });
  const patched = await call('PATCH /api/tags/0', { a: null, b: {} }, { ...PLAIN, 'if-match': added.headers.etag });
  expect(patched.json).toEqual({ id: 0, a: null, b: {}, createdAt: added.json.createdAt, updatedAt: TIME });
  const replaced = await call('PUT /api/tags/0', { a: 2 }, { 'if-match': patched.headers.etag });
  expect(replaced).toMatchObject({ status: 200, json: { id: 0, a: 2 } });
  expect((await call('DELETE /api/tags/0')).status).toBe(204);
});

test('false turns off what a dialect has on', async () => {
  const Api = { Dialect: 'json-server', WritesReturnItem: false, PlainJsonPatch: false };
  const { call } = await serveData(DATA, { Api });
  expect((await call('PUT /posts/1', {})).status).toBe(204);
  expect((await call('PATCH /posts/1', {}, PLAIN)).status).toBe(415);
});
