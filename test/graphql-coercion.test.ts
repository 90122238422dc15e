import { describe, expect, test } from 'vitest';
import { MODES, serveGraphql } from './support/graphql.js';
import { graphqlSocket } from './support/sockets.js';

const DATA = {
  users: [
    {
      id: 1,
      age: 36,
      tags: ['a'],
      grid: [[1]],
      none: [],
      pets: [{ name: 'Rex', toys: ['ball'] }],
      work: { 'phone-numbers': ['1'] },
      serial: 2 ** 40,
    },
  ],
};
const SINGLE = { tags: 'b', grid: 2, none: { a: 1 }, pets: { toys: 'rope' }, work: { phone_numbers: '2' }, fresh: 3 };
const LITERAL = JSON.stringify(SINGLE).replaceAll(/"(\w+)":/g, '$1:');
const STORED = {
  tags: ['b'],
  grid: [[2]],
  none: [{ a: 1 }],
  pets: [{ toys: ['rope'] }],
  work: { 'phone-numbers': ['2'] },
  fresh: 3,
};
const add = (item, variables = '') => `mutation ${variables} { addUsers(input: { users: ${item} }) { __typename } }`;

describe.each(MODES)('in %s mode', (_, settings) => {
  test.each([
    ['addUsers', 'users: ITEM', { ...STORED, id: 2 }],
    ['replaceUsers', 'id: 1, users: ITEM', { ...STORED, id: 1 }],
    ['updateUsers', 'id: 1, patch: ITEM', { ...DATA.users[0], ...STORED }],
  ])('%s stores one value as a list, however it arrives', async (name, input, stored: any) => {
    const field = (item) => `{ ${name}(input: { ${input.replace('ITEM', item)} }) { __typename } }`;
    for (const [query, variables] of [
      [`mutation ${field(LITERAL)}`],
      [`mutation ($item: UserFieldsInput!) ${field('$item')}`, { item: SINGLE }],
      [`mutation ($item: UserFieldsInput! = ${LITERAL}) ${field('$item')}`],
    ]) {
      for (const isOnSocket of [false, true]) {
        const server = await serveGraphql(DATA, settings);
        const { ask } = isOnSocket ? graphqlSocket(server.origin) : server;
        expect(Object.keys(await ask(query, variables))).toEqual(['data']);
        expect(await server.json(`/api/users/${stored.id}`)).toEqual(stored);
      }
    }
  });

  test.each([
    [add('{ grid: [1, [2, 3], null], tags: null }'), {}, { grid: [[1], [2, 3], null], tags: null }],
    [add('{ tags: [$tag], age: $age }', '($tag: String, $age: Int)'), {}, { tags: [null] }],
    [add('{ fresh: $rows }', '($rows: [[Int!]!]!)'), { rows: [1, 2] }, { fresh: [[1], [2]] }],
    [add('{ fresh: $pets }', '($pets: [UserPetFieldsInput])'), { pets: { toys: 'a' } }, { fresh: [{ toys: ['a'] }] }],
    [add('{ fresh: $id }', '($id: ID)'), { id: 7 }, { fresh: 7 }],
  ])('%s with %j stores %j', async (query, variables, stored) => {
    const { ask, json } = await serveGraphql(DATA, settings);
    await ask(query, variables);
    expect(await json('/api/users/2')).toEqual({ id: 2, ...stored });
  });

  test('a list stays one after an earlier field has removed it from the schema', async () => {
    const { ask, json } = await serveGraphql(DATA, settings);
    await ask('mutation { deleteUsers(input: { id: 1 }) addUsers(input: { users: { tags: "b" } }) { __typename } }');
    expect(await json('/api/users')).toMatchObject([{ tags: ['b'] }]);
  });

  test('a big number may be sent as text, and is stored as a number', async () => {
    const { ask, get } = await serveGraphql(DATA, settings);
    await ask(add('{ serial: $n }', '($n: BigNumber)'), { n: '18446744073709551617' });
    expect((await get('/api/users/2')).text).toBe('{"id":2,"serial":18446744073709551617}');
  });

  test('null is no field to sort by', async () => {
    const { send } = await serveGraphql(DATA, settings);
    const { status, json } = await send('query ($by: String = "age") { users(_sort: [$by]) { id } }', { by: null });
    expect([status, json.errors[0].message]).toEqual([400, expect.stringContaining('_sort')]);
  });
});

test.each([
  [add('{ tags: word }'), { tags: ['word'] }],
  [add('{ tags: 5, age: "old" }'), { tags: [5], age: 'old' }],
  [add('{ serial: "many" }'), { serial: 'many' }],
  [add('{ tags: $tag }', '($tag: String = "b")'), { tags: ['b'] }],
  [add('{ fresh: $rows }', '($rows: [[Row]] = 1)'), { fresh: [[1]] }],
])('%s stores %j, and fails when strict', async (query, stored) => {
  const [dynamic, strict] = await Promise.all(MODES.map(([, settings]) => serveGraphql(DATA, settings)));
  expect([(await dynamic.send(query)).status, (await strict.send(query)).status]).toEqual([200, 400]);
  expect([await dynamic.json('/api/users/2'), await strict.ids('/api/users')]).toEqual([{ id: 2, ...stored }, [1]]);
});

test('a list that an earlier field has created takes one value too', async () => {
  const { ask, json } = await serveGraphql({});
  await ask('mutation { a: addNotes(input: { notes: { tags: [a] } }) b: addNotes(input: { notes: { tags: b } }) }');
  expect(await json('/api/notes')).toMatchObject([{ tags: ['a'] }, { tags: ['b'] }]);
});
