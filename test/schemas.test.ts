import SwaggerParser from '@apidevtools/swagger-parser';
import { expect, test } from 'vitest';
import { folderWith } from './support/folder.js';
import { serveGraphql } from './support/graphql.js';
import { serve } from './support/serve.js';

const BOOK = {
  type: 'object',
  required: ['id', 'title'],
  additionalProperties: false,
  properties: {
    id: { type: 'integer' },
    title: { type: 'string', minLength: 1 },
    Kind: { enum: ['novel', null] },
    isbn: { type: 'integer' },
    contact: { type: 'string', format: 'email' },
    parts: { type: 'array', items: { $ref: '#/definitions/part' } },
  },
  definitions: { part: { type: 'object', required: ['n'], properties: { n: { type: 'integer' } } } },
};
const serveBooks = (books: object[] = [{ id: 1, title: 'T', parts: [] }]) =>
  serveGraphql({ books }, { Schemas: { books: BOOK }, Jobs: { DelayMs: 0 } });

test('a write that breaks the schema gets every failing path', async () => {
  const { call, outcome } = await serveBooks();
  const { status, json } = await call('POST /api/books', { Kind: 'poem', contact: 'x', parts: [{}], 'a/b': 1 });
  expect([status, json.errors.map(({ path }) => path).toSorted()]).toEqual([
    422,
    ['/Kind', '/a~1b', '/contact', '/parts/0/n', '/title'],
  ]);
  expect(await outcome('POST /api/books', '{"title":"T","Kind":null,"isbn":4634045604195569665}')).toBe('201');
});

test('it holds for the result of every write, by any protocol', async () => {
  const { call, get, outcome, ask, json } = await serveBooks();
  const writes: [string, unknown?][] = [
    ['PUT /api/books/1', {}],
    ['PATCH /api/books/1', { title: null }],
    ['DELETE /api/books/1/title'],
    ['POST /api/books/1/parts', {}],
    ['POST /api/books', [{ title: 'T' }, {}]],
    ['POST /api', { books: [{}] }],
  ];
  for (const [line, body] of writes) expect([line, await outcome(line, body)]).toEqual([line, '422 schema_violation']);
  expect((await ask('mutation { addBooks(input: { books: {} }) }')).errors[0].extensions).toMatchObject({
    status: 422,
    errors: [{ path: '/title' }],
  });
  const job = (await call('POST /async/books', {})).headers.location;
  await expect.poll(async () => (await get(job)).json).toMatchObject({ status: 422, errors: [{ path: '/title' }] });
  expect(await json('/api/books')).toEqual([{ id: 1, title: 'T', parts: [] }]);
});

test('it shows in Swagger and GraphQL while the collection is empty', async () => {
  const { json, ask } = await serveBooks([]);
  const { components }: any = await SwaggerParser.validate(await json('/swagger/v1/swagger.json'));
  expect(components.schemas.BookInput).toMatchObject({
    required: ['title'],
    properties: { Kind: { enum: ['novel', null], nullable: true }, contact: { format: 'email' } },
  });
  expect(await ask('{ books { title parts { n } } }')).toEqual({ data: { books: [] } });
});

test('a file may be of draft 2020-12, and refer to another', async () => {
  const folder = folderWith({
    'conf/my.json': { Schemas: { points: 'point.json' } },
    'conf/point.json': {
      $schema: 'https://json-schema.org/draft/2020-12/schema',
      properties: { at: { $ref: 'pair.json' } },
    },
    'conf/pair.json':
      '// Two numbers.\n{ "prefixItems": [{ "type": "number" }, { "type": "number" }], "items": false }',
  });
  const { outcome, warnings } = await serve({ config: folder.path('conf/my.json') });
  expect([
    await outcome('POST /api/points', { at: [1, 2] }),
    await outcome('POST /api/points', { at: [1, 2, 3] }),
    warnings,
  ]).toEqual(['201', '422 schema_violation', []]);
});

test.each([
  [{ type: 'text' }, /Schemas\.a: schema is invalid/],
  ['nowhere.json', /Schemas\.a: Cannot read the schema file/],
  [{ $ref: 'urn:example:other' }, /only to a file/],
  [{ $schema: 'http://json-schema.org/draft-04/schema#' }, /draft-07 or 2020-12/],
])('the schema %j stops the start', async (a, message) => {
  await expect(serve({ settings: { Schemas: { a } } })).rejects.toThrow(message);
});

test('a misspelt keyword gives a warning', async () => {
  expect((await serve({ settings: { Schemas: { a: { requierd: ['x'] } } } })).warnings).toEqual([
    expect.stringContaining('requierd'),
  ]);
});

test('an array gets the failing paths of all its items', async () => {
  const { json } = await (await serveBooks()).call('POST /api/books', [{}, { title: 'T' }, { title: '' }]);
  expect(json.errors.map(({ path }) => path)).toEqual(['/0/title', '/2/title']);
});
