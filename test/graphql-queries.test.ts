import fc from 'fast-check';
import {
  buildClientSchema,
  getIntrospectionQuery,
  isObjectType,
  parse,
  printSchema,
  validate,
  validateSchema,
} from 'graphql';
import { describe, expect, test } from 'vitest';
import { stringify } from '../src/core/json/stringify.js';
import { buildObject } from '../src/core/json/value.js';
import { json as anyJson, key as anyKey } from './support/arbitraries.js';
import { BLOG, MODES, serveGraphql } from './support/graphql.js';

const schemaFrom = async (ask) => buildClientSchema((await ask(getIntrospectionQuery())).data);
const STRICT = { GraphQL: { Strict: true } };

describe.each(MODES)('in %s mode', (_, settings) => {
  test.each([
    ['{ users(id: 1) { name } configuration { url } }', { users: [{ name: 'Ada' }], configuration: { url: 'here' } }],
    ['{ users(id: "2") { id } posts(userId: 1) { id } }', { users: [{ id: 2 }], posts: [{ id: 'a' }, { id: 'b' }] }],
    ['{ users(id: 9) { id } configuration(url: "there") { url } }', { users: [], configuration: null }],
    ['{ users { id pets(age: 4) { name } } }', { users: [{ id: 1, pets: [{ name: 'Rex' }] }] }],
    [
      '{ users { id work(city: "Paris") { city } } }',
      {
        users: [
          { id: 2, work: { city: 'Paris' } },
          { id: 3, work: null },
        ],
      },
    ],
    ['{ users(_skip: 1, _take: 1) { id pets(age: 9) { age } } }', { users: [{ id: 2, pets: [{ age: 9 }] }] }],
    [
      '{ users(_take: 2) { pets(_sort: "-age", _skip: 1) { name } } }',
      { users: [{ pets: [{ name: 'Rex' }] }, { pets: [] }] },
    ],
    [
      '{ posts { id user { pets(age: 4) { age } } } }',
      { posts: [...['a', 'b'].map((id) => ({ id, user: { pets: [{ age: 4 }] } })), { id: 'c', user: null }] },
    ],
    [
      '{ users(_where: { or: [{ age: { gt: 50 } }, { work: { city: "Paris" } }] }, _sort: ["-age"]) { id } }',
      { users: [{ id: 3 }, { id: 2 }] },
    ],
    [
      '{ users(_q: "REX") { id } usersCount(_where: "{\\"age\\":{\\"lt\\":40}}") postsCount(tags: "y") }',
      { users: [{ id: 1 }], usersCount: 2, postsCount: 2 },
    ],
    [
      '{ posts { user { name } topicId } }',
      {
        posts: [
          { user: { name: 'Ada' }, topicId: 7 },
          { user: { name: 'Ada' }, topicId: null },
          { user: null, topicId: null },
        ],
      },
    ],
    [
      '{ users(_take: 2) { posts(_sort: "-title") { title } } }',
      { users: [{ posts: [{ title: 'Two' }, { title: 'One' }] }, { posts: [] }] },
    ],
    [
      '{ __typename _resources a: users(id: 3) { __typename __proto__: id } }',
      JSON.parse(
        '{"__typename":"Query","_resources":["users","posts","comments","configuration"],"a":[{"__typename":"User","__proto__":3}]}',
      ),
    ],
    [
      '{ users(id: 1) { ...F ... on User { work { __typename } } age @skip(if: true) } } fragment F on User { id work { city } name @include(if: false) }',
      { users: [{ id: 1, work: { city: 'London', __typename: 'UserWork' } }] },
    ],
  ])('%s', async (query, data) => {
    const { status, json } = await (await serveGraphql(BLOG, settings)).send(query);
    expect([status, json]).toEqual([200, { data }]);
  });

  test('variables have defaults, and one with no value is no filter', async () => {
    const { ask } = await serveGraphql(BLOG, settings);
    const query =
      'query ($name: String, $take: Int = 2, $hide: Boolean!) { users(name: $name, _take: $take) { id age @skip(if: $hide) } }';
    expect(await ask(query, { hide: true })).toEqual({ data: { users: [{ id: 1 }, { id: 2 }] } });
    expect(await ask(query, { name: 'Cy', hide: false })).toEqual({ data: { users: [{ id: 3, age: 51 }] } });
    expect((await ask(query, {})).errors[0].message).toContain('$hide');
    expect((await ask(query, { hide: true, take: 'x' })).errors[0].message).toContain('$take');
  });

  test.each([
    '{ users { name { first } } }',
    '{ users { ...Missing } }',
    '{ users { id @nope } }',
    '{ users(id: $id) { id } }',
    '{ users { a: id a: name } }',
    '{ users { ...F } } fragment F on User { ...F }',
    '{ users(_take: -1) { id } }',
    '{ users(_where: [1]) { id } }',
    '{ __schema { nope } }',
    '{ __type { name } }',
    '{ users { id @skip(if: "yes") } }',
    'query A { __typename } query B { __typename }',
    'mutation { frob }',
    'subscription { changed { path } }',
    'type A { a: Int }',
    '{',
  ])('%s is 400', async (query) => {
    const { status, json } = await (await serveGraphql(BLOG, settings)).send(query);
    expect([status, json]).toMatchObject([
      400,
      {
        errors: expect.arrayContaining([
          expect.objectContaining({ extensions: expect.objectContaining({ status: 400 }) }),
        ]),
      },
    ]);
    expect(json.data).toBeUndefined();
  });
});

test.each([
  [
    '{ users(id: 1) { nmae { first } } }',
    { users: [{ nmae: null }] },
    ['User has no field "nmae". The nearest is "name".'],
  ],
  [
    '{ user { id } booksCount }',
    { user: [], booksCount: 0 },
    ['The data has no collection "user". The nearest is "users".', expect.stringContaining('booksCount')],
  ],
  [
    '{ comments(stars: 5) { body } }',
    { comments: [] },
    [expect.stringContaining('no argument "stars"'), expect.stringContaining('no field "body"')],
  ],
  [
    '{ posts(id: "a") { comments { id } } }',
    { posts: [{ comments: [] }] },
    [expect.stringContaining('no field "comments"')],
  ],
  [
    '{ books { ...F } } fragment F on Book { id }',
    { books: [] },
    [expect.stringContaining('"books"'), expect.stringContaining('no type "Book"')],
  ],
  [
    '{ configuration users(id: 2) { work } }',
    { configuration: BLOG.configuration, users: [{ work: { city: 'Paris' } }] },
    undefined,
  ],
  ['{ users(name: Bob) { id } }', { users: [{ id: 2 }] }, undefined],
  ['query ($id: Int = 2) { users(id: $id, age: "25") { id } }', { users: [{ id: 2 }] }, undefined],
])('%s works, and fails when strict', async (query, data, warnings) => {
  expect(await (await serveGraphql()).ask(query)).toEqual({ data, extensions: warnings && { warnings } });
  expect((await (await serveGraphql(BLOG, STRICT)).send(query)).status).toBe(400);
});

describe('odd data', () => {
  const ODD = {
    'order-items': [
      {
        id: 2n ** 64n,
        'first-name': 'a',
        '2fa': true,
        é: 1,
        __v: 0,
        mixed: 1,
        none: [],
        grid: [[1], [2, 3]],
        ms: 1e12,
        constructor: 'c',
      },
      { id: 2, 'first-name': 'b', mixed: { a: 1 }, rows: [[{ a: 1, b: 2 }]] },
      'a scalar',
    ],
    numbers: [1, 2],
    clash: [{ 'a-b': 1, a_b: 2 }],
    version: 7,
  };

  test('has a type for everything', async () => {
    const printed = printSchema(await schemaFrom((await serveGraphql(ODD)).ask))
      .replaceAll(/\s*"""[^]*?"""|\([^)]*\)/g, '')
      .replaceAll(/\s+/g, ' ');
    expect(printed).toContain(
      'type OrderItem { id: BigNumber first_name: String _2fa: Boolean _u00e9: Int _v: Int mixed: JSON none: [JSON] grid: [[Int]] ms: BigNumber constructor: String rows: [[OrderItemRow]] }',
    );
    expect(printed).toMatch(/type Clash \{ a_b_[\da-f]{6}: Int a_b: Int \}/);
  });

  test('is read, filtered, sorted and written by its GraphQL names', async () => {
    const { send, ask, json } = await serveGraphql(ODD);
    expect(
      (await send('{ order_items(id: 18446744073709551616) { id _2fa ms grid none constructor } numbers version }'))
        .text,
    ).toBe(
      '{"data":{"order_items":[{"id":18446744073709551616,"_2fa":true,"ms":1000000000000,"grid":[[1],[2,3]],"none":[],"constructor":"c"}],"numbers":[1,2],"version":7}}',
    );
    expect(
      (
        await ask(
          '{ order_items(_where: { first_name: { ne: "z" } }, _sort: "-first_name") { mixed { a } rows { b } } }',
        )
      ).data.order_items,
    ).toEqual([
      { mixed: { a: 1 }, rows: [[{ b: 2 }]] },
      { mixed: 1, rows: null },
    ]);
    await ask('mutation { updateOrderItems(input: { id: 2, patch: { first_name: "c", _2fa: false } }) }');
    expect(await json('/api/order-items/2')).toMatchObject({ 'first-name': 'c', '2fa': false });
  });

  test('never makes the schema fail', async () => {
    const { call, ask } = await serveGraphql({});
    const name = fc.oneof(
      anyKey,
      fc.constantFrom(
        'query',
        'users',
        'user',
        'usersCount',
        'String',
        'changes',
        'addUsersInput',
        'addUsers',
        'usersFields',
        '_resources',
        'userId',
        'patch',
        '_q',
        '__x',
      ),
    );
    const item = fc.array(fc.tuple(name, anyJson), { maxLength: 4 }).map((entries) => buildObject(entries as any));
    const data = fc.array(fc.tuple(name, fc.oneof(anyJson, fc.array(item, { maxLength: 2 }))), { maxLength: 5 });
    await fc.assert(
      fc.asyncProperty(data, async (entries) => {
        await call('POST /api', stringify(buildObject(entries as any)));
        const schema = await schemaFrom(ask);
        expect(validateSchema(schema)).toEqual([]);
        expect(isObjectType(schema.getQueryType())).toBe(true);
        const everything = await ask(`{ ${Object.keys(schema.getQueryType()!.getFields()).join(' ')} }`);
        expect(Object.keys(everything)).toEqual(['data']);
        const page = (await call('GET /graphql', undefined, { accept: 'text/html' })).text;
        const { query } = JSON.parse(
          /data-start="([^"]*)"/.exec(page)![1].replaceAll(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),
        );
        expect(entries.length === 0 || validate(schema, parse(query)).length === 0).toBe(true);
      }),
      { numRuns: 150 },
    );
  });
});

test('the schema follows the data, and no query changes it', async () => {
  const { call, ask } = await serveGraphql();
  const printed = async () => printSchema(await schemaFrom(ask));
  const before = await printed();
  await ask('{ books { title } users { nickname } }');
  expect(await printed()).toBe(before);
  await call('POST /api/comments', { postId: 'a', body: 'Hi' });
  expect(await ask('{ posts(id: "a") { comments { body post { id } } } }')).toEqual({
    data: { posts: [{ comments: [{ body: 'Hi', post: { id: 'a' } }] }] },
  });
  await call('DELETE /api/comments/0');
  expect(await printed()).toBe(before);
});

describe('a limit', () => {
  const posts = Array.from({ length: 300 }, (_, id) => ({ id, userId: 1 }));
  const nested = (times, inner = 'id') => `{ ${'posts { user { '.repeat(times)}${inner}${' } }'.repeat(times)} }`;
  const doubling = Array.from(
    { length: 18 },
    (_, n) => `fragment F${n} on X { a: x { ...F${n + 1} } b: x { ...F${n + 1} } c: x { ...F${n + 1} } }`,
  ).join(' ');

  test.each([
    ['GraphQLDepth', nested(10), {}],
    ['GraphQLDepth', `${'{a'.repeat(6000)}${'}'.repeat(6000)}`, {}],
    ['GraphQLTokens', `{ ${'a '.repeat(20_001)} }`, {}],
    ['GraphQLValues', nested(6), {}],
    ['GraphQLValues', `{ x { ...F0 } } ${doubling} fragment F18 on X { id }`, {}],
    ['GraphQLValues', nested(6, 'posts(id: -1) { id }'), {}],
    ['GraphQLMs', nested(6), { GraphQLMs: 100, GraphQLValues: 2 ** 31 - 1 }],
  ])('%s refuses by name, and the server goes on (%#)', async (setting, query, Limits) => {
    const { send, ask } = await serveGraphql(
      { users: [{ id: 1 }], posts },
      { Limits: { GraphQLMs: 50_000, ...Limits } },
    );
    expect(await send(query)).toMatchObject({
      status: 400,
      json: { errors: [{ extensions: { code: 'query_too_costly', hint: expect.stringContaining(setting) } }] },
    });
    expect(await ask('{ postsCount }')).toEqual({ data: { postsCount: 300 } });
  });

  test('of graphql itself is explained', async () => {
    const { ask } = await serveGraphql(BLOG, { Limits: { GraphQLMs: 50_000 } });
    expect((await ask(`{ ${'posts { id } '.repeat(4000)} }`)).errors[0].message).toContain(
      'repeats its fields too often',
    );
  });

  test('on depth spares introspection', async () => {
    expect(
      (await (await serveGraphql(BLOG, { Limits: { GraphQLDepth: 1 } })).send(getIntrospectionQuery())).status,
    ).toBe(200);
  });
});

test('documents that differ only in their literals are each judged by their own', async () => {
  const outcomesOf = async ({ send }, queries) => {
    const statuses: number[] = [];
    for (const query of queries) statuses.push((await send(query)).status);
    return statuses;
  };
  const twice = (a, b) => `{ users(id: ${a}) { id } users(id: ${b}) { name } }`;
  expect(await outcomesOf(await serveGraphql(), [twice(1, 1), twice(1, 2), twice(2, 2), twice(2, '"2"')])).toEqual([
    200, 400, 200, 400,
  ]);
  const aged = (age) => `{ users(age: ${age}) { id } }`;
  expect(await outcomesOf(await serveGraphql(BLOG, STRICT), [aged(36), aged(2 ** 40)])).toEqual([200, 400]);
});
