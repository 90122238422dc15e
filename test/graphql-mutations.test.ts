import { describe, expect, test } from 'vitest';
import { BLOG, MODES, serveGraphql } from './support/graphql.js';
import { graphqlSocket, subscribe } from './support/sockets.js';

const ADD = 'addUsers(input: { users: { name: "Di" } }) { users { id } }';

describe.each(MODES)('in %s mode', (_, settings) => {
  test('each mutation writes as REST does', async () => {
    const { ask, json } = await serveGraphql(BLOG, settings);
    const { data } = await ask(`mutation {
      addUsers(input: { users: { id: 1, name: "Di", hobby: { kind: "go" } } }) { __typename users { id name } }
      updateUsers(input: { id: "1", patch: { age: null, pets: [], work: { floor: 2 } } }) { users { name posts { id } } }
      replaceUsers(input: { id: 2, users: { name: "Rae" } }) { users { id age } }
      deleteUsers(input: { id: 3 })
      again: deleteUsers(input: { id: 3 })
    }`);
    expect(data).toEqual({
      addUsers: { __typename: 'AddUsersPayload', users: { id: 4, name: 'Di' } },
      updateUsers: { users: { name: 'Ada', posts: [{ id: 'a' }, { id: 'b' }] } },
      replaceUsers: { users: { id: 2, age: null } },
      deleteUsers: true,
      again: false,
    });
    expect(await json('/api/users')).toEqual([
      { id: 1, name: 'Ada', work: { city: 'London', floor: 2 }, pets: [] },
      { id: 2, name: 'Rae' },
      { id: 4, name: 'Di', hobby: { kind: 'go' } },
    ]);
  });

  test('variables take new fields, and keep every digit', async () => {
    const { call, get } = await serveGraphql(BLOG, settings);
    const query = 'mutation ($input: AddCommentsInput!) { addComments(input: $input) { comments { id } } }';
    await call(
      'POST /graphql',
      `{"query":"${query}","variables":{"input":{"comments":{"n":4634045604195569665,"2":1,"1":2}}}}`,
    );
    await call('POST /graphql', {
      query: 'mutation { addComments(input: { comments: { m: 0.12345678901234567890123 } }) { __typename } }',
    });
    expect((await get('/api/comments')).text).toBe(
      '[{"id":0,"n":4634045604195569665,"2":1,"1":2},{"id":1,"m":0.12345678901234567890123}]',
    );
  });
});

test('one mutation creates a collection and its fields, and selects them with no warning', async () => {
  const { ask, json } = await serveGraphql({ order_lines: [] });
  expect(
    await ask(
      'mutation { addOrderItems(input: { orderItems: { parts: [{ sku: A1, n: 2 }] } }) { orderItems { __typename parts { sku } } } }',
    ),
  ).toEqual({
    data: { addOrderItems: { orderItems: { __typename: 'OrderItem', parts: [{ sku: 'A1' }] } } },
  });
  expect(await ask('mutation { addOrderLines(input: { orderLines: {} }) { orderLines { id } } }')).toEqual({
    data: { addOrderLines: { orderLines: { id: 0 } } },
  });
  expect(await json('/api')).toEqual(['order_lines', 'orderItems']);
});

test('the id in an input is the configured field', async () => {
  const { ask } = await serveGraphql({ users: [{ key: 'k' }] }, { DataStore: { IdField: 'key' } });
  expect(await ask('mutation { deleteUsers(input: { key: k }) }')).toEqual({ data: { deleteUsers: true } });
});

test.each([
  ['updateUsers(input: { id: 9, patch: { a: 1 } })', 'item_not_found', 404],
  ['replaceUsers(input: { id: 9, users: {} })', 'item_not_found', 404],
  ['updateUsers(input: { id: 1, patch: {} })', 'invalid_patch', 400],
  ['addPosts(input: { posts: { id: "a" } })', 'id_taken', 409],
  ['addConfiguration(input: { configuration: {} })', 'not_a_collection', 409],
  ['addUsers(input: { name: "Di" })', 'invalid_body', 400],
  ['addUsers(input: { users: [{}] })', 'invalid_body', 400],
  ['deleteUsers(input: { id: 1, force: true })', 'invalid_body', 400],
  ['deleteUsers(input: { id: null })', 'invalid_id', 400],
])('%s is 400, with the code of REST', async (field, code, status) => {
  const { send, json } = await serveGraphql();
  expect(await send(`mutation { it: ${field} }`)).toMatchObject({
    status: 400,
    json: { data: { it: null }, errors: [{ path: ['it'], extensions: { code, status } }] },
  });
  expect([await json('/api/users'), await json('/api')]).toEqual([BLOG.users, Object.keys(BLOG)]);
});

test('an error in a payload names its field', async () => {
  const query = 'mutation ($b: Boolean = true) { it: addUsers(input: { users: {} }) { users @skip(if: $b) { id } } }';
  expect(await (await serveGraphql()).ask(query, { b: null })).toMatchObject({
    data: { it: null },
    errors: [{ path: ['it'] }],
  });
});

test('the flat shape is for bare requests, or for all by a setting', async () => {
  const { sendRaw, json } = await serveGraphql();
  expect((await sendRaw(`mutation { ${ADD} deleteUsers(input: { id: 1 }) }`)).json).toEqual({
    data: { users: { id: 4 }, Result: true },
  });
  expect(await json(`/graphql?query=mutation{${ADD}}`)).toEqual({ data: { users: { id: 5 } } });
  expect((await sendRaw(`mutation { mine: ${ADD} gone: deleteUsers(input: { id: 1 }) }`)).json).toEqual({
    data: { mine: { users: { id: 6 } }, gone: false },
  });
  expect(
    (await sendRaw(`mutation { ${ADD} updateUsers(input: { id: 2, patch: { a: 1 } }) { users { a } } }`)).json,
  ).toEqual({
    data: { users: { id: 7 }, updateUsers: { users: { a: 1 } } },
  });
  expect(await (await serveGraphql(BLOG, { GraphQL: { FlatMutations: true } })).ask(`mutation { ${ADD} }`)).toEqual({
    data: { users: { id: 4 } },
  });
});

test('a subscription gives the item, outlives schema changes, and can be ended', async () => {
  const { call, origin } = await serveGraphql({});
  const whole = await subscribe(origin, 'subscription { changed(collection: books) { method itemId item } }');
  const partial = await subscribe(origin, 'subscription { changed { __typename item { title } } }');
  await call('POST /api/books', { title: 'T', n: 1 });
  await expect.poll(() => partial.events).toEqual([{ __typename: 'Change', item: { title: 'T' } }]);
  partial.stop();
  await call('POST /api/other', {});
  await call('DELETE /api/books/0');
  await expect
    .poll(() => whole.events)
    .toEqual([
      { method: 'POST', itemId: 0, item: { id: 0, title: 'T', n: 1 } },
      { method: 'DELETE', itemId: 0, item: null },
    ]);
  expect(partial.events).toHaveLength(1);
});

test('the socket runs queries and mutations too, and explains errors', async () => {
  const { origin } = await serveGraphql();
  const { ask } = graphqlSocket(origin);
  expect(await ask(`mutation { ${ADD} }`)).toEqual({ data: { addUsers: { users: { id: 4 } } } });
  expect(await ask('query ($id: ID) { users(id: $id) { name } }', { id: 4 })).toEqual({
    data: { users: [{ name: 'Di' }] },
  });
  for (const query of ['{', 'subscription { nope }', 'subscription { changed { nope } }']) {
    await expect(ask(query)).rejects.toMatchObject([{ extensions: { code: 'invalid_graphql' } }]);
  }
});

test('a name that nearly is that of a collection gives a warning', async () => {
  const { extensions } = await (await serveGraphql()).ask('mutation { addUser(input: { user: {} }) }');
  expect(extensions.warnings).toEqual(['The data had no collection "user". Did you mean "addUsers"?']);
});

test('a relation that one item stores a copy of still works for the others', async () => {
  const { ask } = await serveGraphql();
  await ask('mutation { updatePosts(input: { id: a, patch: { user: { name: Copy } } }) }');
  expect((await ask('{ posts(_take: 2) { user { name } } }')).data.posts).toEqual([
    { user: { name: 'Copy' } },
    { user: { name: 'Ada' } },
  ]);
});

test('a payload gives the item only under the name of its collection', async () => {
  const { ask } = await serveGraphql();
  const { data } = await ask('mutation { addUsers(input: { users: { name: "Di" } }) { _ { id } other users { id } } }');
  expect(data).toEqual({ addUsers: { _: null, other: null, users: { id: 4 } } });
});
