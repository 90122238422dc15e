import { createHash } from 'node:crypto';
import { ApolloClient, gql, InMemoryCache } from '@apollo/client';
import { BatchHttpLink } from '@apollo/client/link/batch-http';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { BLOG, serveGraphql } from './support/graphql.js';

const COUNT = { query: '{ usersCount }' };
const ADD = { query: 'mutation { addUsers(input: { users: { name: "Di" } }) { users { id } } }' };
const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const outcomesOf = (results) => results.map(({ errors }) => errors?.[0].extensions.code ?? 'ok');

test.each([
  ['in full', false],
  ['as persisted queries', true],
])("Apollo's BatchHttpLink sends operations %s, and one fails alone", async (_, isPersisted) => {
  const { origin, json } = await serveGraphql();
  const batching = new BatchHttpLink({ uri: `${origin}/graphql` });
  const link = isPersisted ? new PersistedQueryLink({ sha256 }).concat(batching) : batching;
  const client = new ApolloClient({ link, cache: new InMemoryCache() });
  const mutation = gql('mutation ($id: ID!) { updateUsers(input: { id: $id, patch: { age: 1 } }) { users { name } } }');
  const sendAll = () =>
    Promise.allSettled([
      client.query({ query: gql(COUNT.query), fetchPolicy: 'no-cache' }),
      client.mutate({ mutation, variables: { id: 9 } }),
      client.mutate({ mutation, variables: { id: 1 } }),
    ]);
  const expected = [
    { value: { data: { usersCount: 3 } } },
    { reason: { errors: [{ extensions: { code: 'item_not_found' } }] } },
    { value: { data: { updateUsers: { users: { name: 'Ada' } } } } },
  ];
  expect([await sendAll(), await sendAll()]).toMatchObject([expected, expected]);
  const sent = (await json('/admin/requests')).map(({ requestBody }) => requestBody.map((each) => 'query' in each));
  const [full, hashed] = [true, false].map((hasQuery) => Array(3).fill(hasQuery));
  expect(sent).toEqual(isPersisted ? [hashed, full, hashed] : [full, full]);
});

test('operations run in order, and a malformed one fails alone', async () => {
  const { call } = await serveGraphql();
  const malformed = [7, {}, [COUNT], { query: '{' }, { ...COUNT, variables: [] }];
  const { status, json } = await call('POST /graphql', [COUNT, ADD, ...malformed, COUNT]);
  expect([status, outcomesOf(json)]).toEqual([200, ['ok', 'ok', ...malformed.map(() => 'invalid_graphql'), 'ok']]);
  expect([json[0].data, json.at(-1).data]).toEqual([{ usersCount: 3 }, { usersCount: 4 }]);
});

test('a batch of one is a list too, and keeps every digit', async () => {
  const { call } = await serveGraphql({ a: [{ id: 2n ** 64n + 1n }] });
  const body = '[{"query":"query($id:ID){a(id:$id){id}}","variables":{"id":18446744073709551617}}]';
  expect((await call('POST /graphql', body)).text).toBe('[{"data":{"a":[{"id":18446744073709551617}]}}]');
});

test('nothing of a batch with too many operations runs', async () => {
  const { call, ids } = await serveGraphql(BLOG, { Limits: { GraphQLOperations: 2 } });
  expect(await call('POST /graphql', [ADD, ADD, ADD])).toMatchObject({
    status: 400,
    json: {
      errors: [{ extensions: { code: 'query_too_costly', hint: expect.stringContaining('GraphQLOperations') } }],
    },
  });
  expect(outcomesOf((await call('POST /graphql', [ADD, ADD])).json)).toEqual(['ok', 'ok']);
  expect(await ids('/api/users')).toEqual([1, 2, 3, 4, 5]);
});

test.each([
  ['GraphQLTokens', 100, '{ usersCount }'],
  ['GraphQLValues', 1000, '{ users { posts(_take: 50) { id } } }'],
  ['GraphQLMs', 1000, '{ users { posts { user { posts { id } } } } }'],
])('%s is counted over the batch, and what comes after it does not run', async (setting, limit, query) => {
  const posts = Array.from({ length: 300 }, (_, id) => ({ id, userId: 1 }));
  const roomy = { GraphQLMs: 50_000, GraphQLValues: 2 ** 31 - 1, GraphQLOperations: 1000 };
  const { call, send, ids } = await serveGraphql(
    { users: [{ id: 1 }], posts },
    { Limits: { ...roomy, [setting]: limit } },
  );
  const { json } = await call('POST /graphql', [...Array(999).fill({ query }), ADD]);
  expect(outcomesOf(json).join()).toMatch(/^ok(,ok)*(,query_too_costly)+$/);
  expect(json.at(-1).errors).toMatchObject([
    { message: expect.stringContaining('batch'), extensions: { hint: expect.stringContaining(setting) } },
  ]);
  expect([await ids('/api/users'), (await send(query)).status]).toEqual([[1], 200]);
});

test('a persisted query counts with all its tokens', async () => {
  const { call } = await serveGraphql(BLOG, { Limits: { GraphQLTokens: 7 } });
  const extensions = { persistedQuery: { version: 1, sha256Hash: sha256(COUNT.query) } };
  const { json } = await call('POST /graphql', [{ ...COUNT, extensions }, { extensions }, { extensions }]);
  expect(outcomesOf(json)).toEqual(['ok', 'ok', 'query_too_costly']);
});

test('a batch needs a login, and stays in its sandbox', async () => {
  const server = await serveGraphql(BLOG, secured());
  expect((await server.call('POST /graphql', [ADD])).status).toBe(401);
  const login = bearer((await logIn(server)).access_token);
  const inSandbox = await server.call('POST /graphql', [ADD, COUNT], { ...login, 'x-sandbox': 'a' });
  const outside = await server.call('POST /graphql', [COUNT], login);
  expect([inSandbox.json[1].data, outside.json[0].data]).toEqual([{ usersCount: 4 }, { usersCount: 3 }]);
});

test('a read-only server refuses only the mutations', async () => {
  const { call } = await serveGraphql(BLOG, { Api: { ReadOnly: true } });
  expect(outcomesOf((await call('POST /graphql', [ADD, COUNT])).json)).toEqual(['read_only', 'ok']);
});

test('the request log masks the secrets of a batch, wherever it cuts the body', async () => {
  const { call, get } = await serveGraphql();
  const withVariable = {
    variables: { p: 'hunter2' },
    query: 'mutation ($p: String) { addUsers(input: { users: { password: $p } }) { users { password } } }',
  };
  const withLiteral = { query: 'mutation { addUsers(input: { users: { password: "hunter2" } }) }' };
  for (let length = 1700; length < 2000; length += 20) {
    await call('POST /graphql', [{ query: `{ usersCount }${' '.repeat(length)}` }, withVariable, withLiteral]);
  }
  const { text } = await get('/admin/requests');
  expect(text).toContain('addUsers');
  expect(text).not.toContain('hunter');
});
