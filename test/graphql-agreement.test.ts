import fc from 'fast-check';
import { buildClientSchema, getIntrospectionQuery } from 'graphql';
import { expect, test } from 'vitest';
import { OperationBuilder } from './support/graphql-operations.js';
import { runReference } from './support/graphql-reference.js';
import { serveGraphql } from './support/graphql.js';

const RUNS = 400;
const DATA = {
  users: [
    {
      id: 1,
      name: 'ada',
      age: 4,
      score: 1.5,
      isActive: true,
      serial: 2 ** 40,
      tags: ['x', 'bob'],
      grid: [[1, 2], [4]],
      extras: [1, 'x'],
      work: { city: 'x', phones: ['ada'] },
      pets: [
        { name: 'bob', age: 9, toys: [{ name: 'x' }] },
        { name: 'ada', age: 2, toys: [] },
      ],
    },
    { id: 2, name: 'bob', age: 9, tags: [], work: { city: 'bob' }, pets: [{ name: 'x' }, null] },
    { id: 3, name: 'ada', age: null, isActive: false, work: null, pets: [] },
    { id: 4 },
  ],
  posts: [
    { id: 1, userId: 1, title: 'x', tags: ['ada'] },
    { id: 2, userId: 1, title: 'bob' },
    { id: 3, userId: 2, title: 'x', tags: null },
    { id: 4, userId: 9 },
  ],
  shop: { name: 'x', hours: [9, 4], owner: { name: 'ada' } },
};

/** As text, since the order of the keys is part of a result. */
const outcomeOf = ({ data, errors }) => ({
  data: JSON.stringify(data ?? null),
  failed: data ? errors?.map(({ path }) => path) : Boolean(errors),
});

test('under GraphQL.Strict, generated operations give what graphql-js gives', async () => {
  const { ask, call, json } = await serveGraphql(DATA, { GraphQL: { Strict: true } });
  const schema = buildClientSchema((await ask(getIntrospectionQuery())).data);
  const seen = { invalid: 0, failed: 0, query: 0, mutation: 0 };
  await fc.assert(
    fc.asyncProperty(fc.gen(), fc.context(), async (draw, context) => {
      const operation = new OperationBuilder(schema, draw).build();
      context.log(JSON.stringify(operation));
      const isMutation = operation.query.startsWith('mutation');
      const data = structuredClone(DATA);
      const expected = await runReference(schema, data, operation);
      const actual = await ask(operation.query, operation.variables);
      if (isMutation) {
        const stored = { users: await json('/api/users'), posts: await json('/api/posts'), shop: DATA.shop };
        await call('POST /admin/reset');
        expect(stored).toEqual(JSON.parse(JSON.stringify(data)));
      }
      expect(outcomeOf(actual)).toEqual(outcomeOf(expected));
      if (expected.isInvalid) {
        const messagesOf = ({ errors }) => errors.map(({ message }) => message);
        expect(messagesOf(actual)).toEqual(expect.arrayContaining(messagesOf(expected)));
      }
      seen[expected.isInvalid ? 'invalid' : expected.errors ? 'failed' : isMutation ? 'mutation' : 'query']++;
    }),
    { numRuns: RUNS },
  );
  // A generator that made only invalid operations would agree too.
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(RUNS / 40);
});
