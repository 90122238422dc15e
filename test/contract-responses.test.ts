import { describe, expect, test } from 'vitest';
import { ROOT, startCommand } from './support/command.js';
import { contractOf, INTEGER, jsonOf, listOf, objectOf, operation, serveContract, TEXT } from './support/contracts.js';
import { folderWith } from './support/folder.js';

const NOTE = objectOf({ 'id!': INTEGER, 'text!': TEXT });

describe('the document', () => {
  test('may be Swagger 2.0', async () => {
    const schema = { $ref: '#/definitions/Note' };
    const { call, json, outcome } = await serveContract({
      swagger: '2.0',
      info: { title: 'Old', version: '1' },
      basePath: '/v1',
      definitions: { Note: NOTE },
      paths: {
        '/notes': {
          get: {
            responses: { 200: { schema: listOf(schema), examples: { 'application/json': [{ id: 1, text: 'a' }] } } },
          },
          post: { parameters: [{ name: 'note', in: 'body', schema }], responses: { 201: { schema } } },
        },
        '/notes/{id}': {
          get: {
            parameters: [{ name: 'id', in: 'path', required: true, type: 'integer' }],
            responses: { 200: { schema } },
          },
        },
      },
    });
    await call('POST /v1/notes', { text: 'b' });
    expect([
      await json('/v1/notes'),
      await outcome('POST /v1/notes', { text: 1 }),
      await outcome('GET /v1/notes/x'),
    ]).toEqual([
      [
        { id: 1, text: 'a' },
        { id: 2, text: 'b' },
      ],
      '400 contract_violation',
      '400 contract_violation',
    ]);
  });

  test('may be OpenAPI 3.2, with its method and its examples', async () => {
    const content = { 'application/json': { examples: { first: { dataValue: { found: 1 } } } } };
    const { call } = await serveContract(
      contractOf({ 'QUERY /search': { responses: { 200: { content } } } }, { openapi: '3.2.0' }),
    );
    expect((await call('QUERY /search', {})).json).toEqual({ found: 1 });
  });

  test('may have a $ref as data in an example or an extension', async () => {
    const example = { $ref: 'nowhere.json#/a' };
    const { json } = await serveContract(
      contractOf({ 'GET /link': operation({ returns: { type: 'object' }, example, 'x-sample': example }) }),
    );
    expect(await json('/link')).toEqual(example);
  });

  test('may have an unusable keyword, which skips only that check', async () => {
    const takes = objectOf({ code: { type: 'string', pattern: '(?<' }, count: INTEGER });
    const { outcome, warnings } = await serveContract(contractOf({ 'POST /check': operation({ takes }) }));
    expect([await outcome('POST /check', { code: 'a' }), await outcome('POST /check', { count: 'a' })]).toEqual([
      '204',
      '400 contract_violation',
    ]);
    expect(warnings).toEqual([expect.stringContaining('unusable keyword pattern')]);
  });

  test('may have a pattern that backtracks without end', async () => {
    const takes = objectOf({ name: { type: 'string', pattern: '^(\\w+ ?)+$' } });
    const { outcome } = await serveContract(contractOf({ 'POST /check': operation({ takes }) }));
    const name = 'a'.repeat(60);
    expect([await outcome('POST /check', { name }), await outcome('POST /check', { name: `${name}!` })]).toEqual([
      '204',
      '400 contract_violation',
    ]);
  });
});

describe('a response', () => {
  const notes = (responses) => ({
    'GET /notes': operation({ returns: listOf(objectOf({ 'id!': INTEGER })) }),
    'POST /notes': operation({ takes: objectOf({ 'text!': TEXT }), returns: NOTE, responses }),
    'GET /notes/{id}': operation({
      returns: objectOf({ 'id!': INTEGER, 'text!': TEXT, 'views!': INTEGER }),
      responses,
    }),
  });

  test('has the fields of its own schema, and all that are required', async () => {
    const { json } = await serveContract(contractOf(notes({})), { data: { notes: [{ id: 1, text: 'a' }] } });
    expect([await json('/notes'), await json('/notes/1')]).toEqual([
      [{ id: 1 }],
      { id: 1, text: 'a', views: expect.any(Number) },
    ]);
  });

  test('to a missing item or an invalid request has the declared status and body', async () => {
    const violation = objectOf({ 'loc!': listOf(TEXT), 'msg!': TEXT });
    const { call, get } = await serveContract(
      contractOf(
        notes({
          404: jsonOf(objectOf({ why: TEXT }), { why: 'gone' }),
          422: jsonOf(objectOf({ 'detail!': listOf(violation) })),
        }),
      ),
    );
    expect([await get('/notes/9'), await call('POST /notes', {})]).toMatchObject([
      { status: 404, json: { why: 'gone' }, headers: { 'x-error-detail': 'No item of "notes" has the id "9".' } },
      { status: 422, json: { detail: [{ loc: ['body', 'text'], msg: '/body/text is required' }] } },
    ]);
  });

  test('that is generated fits patterns and nullable unions', async () => {
    const returns = objectOf({
      'code!': { type: 'string', pattern: '^[A-Z]{2}-\\d{4}$' },
      'email!': { anyOf: [{ type: 'null' }, { type: 'string', format: 'email' }] },
      'age!': { type: ['null', 'integer'], minimum: 18, maximum: 20 },
    });
    const { json, warnings } = await serveContract(contractOf({ 'GET /me': operation({ returns }) }));
    expect([await json('/me'), warnings]).toEqual([
      {
        code: expect.stringMatching(/^[A-Z]{2}-\d{4}$/),
        email: expect.stringContaining('@'),
        age: expect.toBeOneOf([18, 19, 20]),
      },
      [],
    ]);
  });

  test('whose example breaks its schema is sent with a warning', async () => {
    const { json, warnings } = await serveContract(
      contractOf({ 'GET /me': operation({ returns: NOTE, example: { id: 'x' } }) }),
    );
    expect([await json('/me'), warnings]).toEqual([
      { id: 'x' },
      [expect.stringContaining('GET /me: the example breaks its schema')],
    ]);
  });

  test('is chosen by Accept and the query, and has its required headers', async () => {
    const examples = { few: { value: { count: 1 } }, many: { value: { count: 9 } } };
    const responses = {
      200: {
        headers: {
          'X-Rate': { required: true, schema: { type: 'integer', minimum: 5, maximum: 5 } },
          'X-Optional': { schema: TEXT },
        },
        content: { 'application/json': { examples }, 'text/csv': { example: 'count\n1' } },
      },
      503: jsonOf(undefined, { retry: true }),
    };
    const { get } = await serveContract(contractOf({ 'GET /report': { responses } }));
    const plain = await get('/report');
    expect([plain.json, plain.headers['x-rate'], plain.headers['x-optional']]).toEqual([{ count: 1 }, '5', undefined]);
    expect([
      await get('/report', { accept: 'text/csv' }),
      await get('/report?__example=many'),
      await get('/report?__code=503'),
    ]).toMatchObject([{ text: 'count\n1' }, { json: { count: 9 } }, { status: 503, json: { retry: true } }]);
  });
});

test('OpenApi.Security asks for the credentials of one requirement, and is off by default', async () => {
  const document = contractOf(
    { 'GET /private': operation(), 'GET /public': operation({ security: [] }) },
    {
      security: [{ token: [] }, { key: [] }],
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer' },
          key: { type: 'apiKey', in: 'query', name: 'key' },
        },
      },
    },
  );
  const { get, outcome } = await serveContract(document, { settings: { OpenApi: { Security: true } } });
  expect(await get('/private')).toMatchObject({
    status: 401,
    json: { hint: 'Send Authorization: Bearer, or the query parameter key.' },
  });
  expect([
    await outcome('GET /private', undefined, { authorization: 'Bearer any' }),
    await outcome('GET /private?key=any'),
    await outcome('GET /public'),
    await (await serveContract(document)).outcome('GET /private'),
  ]).toEqual(Array(4).fill('204'));
});

test('the banner and the admin route say which operations keep state', async () => {
  const { output, json } = await startCommand(folderWith(), [
    '--openapi',
    `${ROOT}test/fixtures/shop.yaml`,
    '--in-memory',
  ]);
  expect(output()).toMatch(/operations keep state\. These answer from an example:\n +GET \/pets\/oldest\n/);
  expect(await json('/admin/contract')).toEqual(
    expect.arrayContaining([
      { method: 'POST', path: '/pets', collection: 'pets' },
      { method: 'GET', path: '/pets/oldest', collection: null },
    ]),
  );
});

test('a range of media types is answered with a type from that range', async () => {
  const content = { 'audio/*': { schema: { type: 'string', format: 'binary' } } };
  const { call } = await serveContract(contractOf({ 'GET /song': { responses: { 200: { content } } } }));
  expect((await call('GET /song')).headers['content-type']).toBe('audio/mpeg');
});

test('a parameter that is a list of objects is accepted', async () => {
  const query = { sort: listOf(objectOf({ field: TEXT })) };
  const { outcome } = await serveContract(contractOf({ 'GET /report': operation({ query }) }));
  expect(await outcome(`GET /report?sort=${encodeURIComponent('{"field":"a"}')}`)).toBe('204');
});

test('a generated JSON Pointer is valid', async () => {
  const returns = objectOf({ source: { type: 'string', format: 'json-pointer' } });
  const { json } = await serveContract(contractOf({ 'GET /fault': operation({ returns }) }));
  expect((await json('/fault')).source).toMatch(/^\/\w/);
});
