import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { clientOf, inSandbox, JSON_PATCH } from './support/client.js';
import { ROOT } from './support/command.js';
import { contractOf, INTEGER, listOf, objectOf, operation, serveContract, TEXT } from './support/contracts.js';
import { serve } from './support/serve.js';

const ID = { type: 'integer', minimum: 1 };
const NOTE = objectOf({ 'id!': ID, 'text!': TEXT });
const NEW_NOTE = objectOf({ 'text!': TEXT });
const URL_OR_NULL = { type: ['string', 'null'], format: 'uri' };

/** The five usual operations. `page` and `wrap` put a list and an item into their envelopes. */
function crud(
  path,
  { item = NOTE, body = NEW_NOTE, page = listOf, wrap = (schema) => schema, id = 'id', ...list }: any = {},
) {
  return {
    [`GET ${path}`]: operation({ returns: page(item), ...list }),
    [`POST ${path}`]: operation({ takes: wrap(body), returns: wrap(item), status: 201 }),
    [`GET ${path}/{${id}}`]: operation({ returns: wrap(item) }),
    [`PUT ${path}/{${id}}`]: operation({ takes: wrap(body), returns: wrap(item) }),
    [`DELETE ${path}/{${id}}`]: operation(),
  };
}
const inData = (item) => objectOf({ 'data!': listOf(item), 'total!': INTEGER, 'next!': URL_OR_NULL });
const notesOf = (...texts) => texts.map((text, index) => ({ id: index + 1, text }));

describe('a resource in envelopes', () => {
  const document = contractOf(
    crud('/notes', {
      page: inData,
      wrap: (schema) => objectOf({ 'note!': schema }),
      example: { data: notesOf('a'), total: 99, next: null },
      query: { skip: INTEGER, limit: INTEGER },
    }),
  );

  test('starts with the example, and then has true totals and links', async () => {
    const { call, json, origin } = await serveContract(document);
    expect(await json('/notes')).toEqual({ data: notesOf('a'), total: 99, next: null });
    expect(await call('POST /notes', { note: { text: 'b' } })).toMatchObject({
      status: 201,
      json: { note: { id: 2, text: 'b' } },
    });
    await call('PUT /notes/1', { note: { text: 'c' } });
    const first = await json('/notes?limit=1');
    expect(first).toEqual({ data: notesOf('c'), total: 2, next: `${origin}/notes?limit=1&skip=1` });
    expect(await json(first.next)).toEqual({ data: [{ id: 2, text: 'b' }], total: 2, next: null });
  });

  test('answers an unknown id with an example until it is deleted, and again after a reset', async () => {
    const { call, outcome, json } = await serveContract(document);
    expect(await json('/notes/77')).toEqual({ note: { id: 77, text: expect.any(String) } });
    expect([
      await outcome('DELETE /notes/77'),
      await outcome('GET /notes/77'),
      await outcome('DELETE /notes/77'),
    ]).toEqual(['204', '404 item_not_found', '404 item_not_found']);
    await call('POST /admin/reset');
    expect(await outcome('GET /notes/77')).toBe('200');
  });

  test('gives examples alone without OpenApi.Stateful', async () => {
    const { outcome, json } = await serveContract(document, { settings: { OpenApi: { Stateful: false } } });
    expect([await outcome('POST /notes', { note: { text: 'b' } }), await outcome('DELETE /notes/1')]).toEqual([
      '201',
      '204',
    ]);
    expect([(await json('/notes')).data, await json('/api')]).toEqual([notesOf('a'), []]);
  });

  test('is kept apart for each sandbox, and unchanged on a read-only server', async () => {
    const server = await serveContract(document);
    await inSandbox(server, 'a').call('POST /notes', { note: { text: 'b' } });
    expect([(await inSandbox(server, 'a').json('/notes')).total, (await server.json('/notes')).data]).toEqual([
      2,
      notesOf('a'),
    ]);
    const readOnly = await serveContract(document, { settings: { Api: { ReadOnly: true } } });
    expect([await readOnly.outcome('DELETE /notes/1'), (await readOnly.json('/notes')).data]).toEqual([
      '204',
      notesOf('a'),
    ]);
  });

  test('follows the access rules', async () => {
    const server = await serveContract(document, {
      settings: { ...secured(), Access: { notes: { Read: 'anyone', Write: 'user' } } },
    });
    const user = clientOf(server.origin, bearer((await logIn(server)).access_token));
    const body = { note: { text: 'b' } };
    expect([
      await server.outcome('POST /notes', body),
      await user.outcome('POST /notes', body),
      (await server.json('/notes')).total,
    ]).toEqual(['401 unauthenticated', '201', 2]);
  });
});

test('a resource below a parent is kept apart for each parent, and is deleted with it', async () => {
  const { call, json, outcome } = await serveContract(
    contractOf({
      ...crud('/books', { id: 'bookId' }),
      ...crud('/books/{bookId}/notes', { item: objectOf({ 'id!': INTEGER, 'text!': TEXT, bookId: INTEGER }) }),
    }),
  );
  await call('POST /books', { text: 'book' });
  const note = (await call('POST /books/1/notes', { text: 'a' })).json;
  expect([note, await json('/books/1/notes'), await json('/books/2/notes')]).toEqual([
    { id: 1, text: 'a', bookId: 1 },
    [note],
    [],
  ]);
  expect([await outcome('DELETE /books/1'), await json('/books/1/notes')]).toEqual(['204', []]);
});

test('a resource without a list, and a single object, keep what is written', async () => {
  const { 'GET /orders': _, ...orders } = crud('/orders');
  const profile = objectOf({ name: TEXT, city: TEXT });
  const { call, json } = await serveContract(
    contractOf({
      ...orders,
      'GET /profile': operation({ returns: profile, example: { name: 'Ada', city: 'Bath' } }),
      'PATCH /profile': operation({ takes: profile, returns: profile }),
    }),
  );
  const { location } = (await call('POST /orders', { text: 'tea' })).headers;
  await call('PATCH /profile', { city: 'York' }, { 'content-type': 'application/json' });
  expect([await json(location), await json('/profile')]).toEqual([
    { id: 1, text: 'tea' },
    { name: 'Ada', city: 'York' },
  ]);
});

test.each([
  ['_id', TEXT, expect.stringMatching(/^[\da-f]{24}$/)],
  ['slug', TEXT, 'cafe-au-lait'],
  ['petId', { type: 'integer', minimum: 1000 }, 1000],
  ['sid', { type: 'string', pattern: '^PT\\d{6}$' }, expect.stringMatching(/^PT\d{6}$/)],
])('a new item gets a %s that fits its schema', async (id, schema, expected) => {
  const body = objectOf({ 'title!': TEXT });
  const item = objectOf({ [`${id}!`]: schema, 'title!': TEXT });
  const { call, json } = await serveContract(contractOf(crud('/pets', { id, item, body, page: inData })));
  const created = (await call('POST /pets', { title: 'Café au lait' })).json;
  expect([created, await json(`/pets/${created[id]}`)]).toEqual([{ [id]: expected, title: 'Café au lait' }, created]);
});

test('a create fails when every id within the bounds is taken', async () => {
  const item = objectOf({ 'id!': { type: 'integer', minimum: 1, maximum: 1 }, text: TEXT });
  const { outcome } = await serveContract(contractOf(crud('/notes', { item })));
  expect([await outcome('POST /notes', { text: 'a' }), await outcome('POST /notes', { text: 'b' })]).toEqual([
    '201',
    '409 id_taken',
  ]);
});

test.each([
  { exclusiveMinimum: 1.5, exclusiveMaximum: 3.5 },
  { minimum: 1.5, exclusiveMinimum: true, maximum: 3.5, exclusiveMaximum: true },
  { exclusiveMinimum: 1, exclusiveMaximum: 4 },
  { minimum: 2, exclusiveMinimum: 0, maximum: 3, exclusiveMaximum: 9 },
])('new ids are the integers within the bounds %j', async (bounds) => {
  const item = objectOf({ 'id!': { type: 'integer', ...bounds }, text: TEXT });
  const { call, json, outcome } = await serveContract(contractOf(crud('/notes', { item })));
  for (const text of ['a', 'b']) await call('POST /notes', { text });
  expect((await json('/notes')).map(({ id }) => id)).toEqual([2, 3]);
  expect(await outcome('POST /notes', { text: 'c' })).toBe('409 id_taken');
});

describe('two paths that end in the same segment', () => {
  test('are two collections', async () => {
    const { call, json } = await serveContract(contractOf({ ...crud('/v1/notes'), ...crud('/v2/notes') }));
    await call('POST /v2/notes', { text: 'a' });
    expect([await json('/v1/notes'), await json('/v2/notes')]).toEqual([[], notesOf('a')]);
  });

  test('both show the items that version 0.1 stored for them in one collection', async () => {
    const { call, json } = await serveContract(contractOf({ ...crud('/v1/notes'), ...crud('/notes') }), {
      data: { notes: notesOf('a') },
    });
    await call('POST /v1/notes', { text: 'b' });
    expect([await json('/v1/notes'), await json('/notes')]).toEqual([notesOf('a', 'b'), notesOf('a')]);
  });
});

describe("the contract's own list parameters", () => {
  const data = { notes: notesOf('b', 'd', 'a', 'c') };
  const textsOf = (items) => items.map(({ text }) => text).join('');

  test.each([
    [{ skip: INTEGER, limit: INTEGER }, 'skip=1&limit=2', 'da'],
    [{ sort: TEXT }, 'sort=text,desc', 'dcba'],
    [{ sortBy: TEXT, order: { enum: ['asc', 'desc'] } }, 'sortBy=text&order=desc', 'dcba'],
    [{ ordering: TEXT }, 'ordering=-id', 'cadb'],
    [{ page: { type: 'integer', default: 0 }, size: INTEGER }, 'page=1&size=3', 'c'],
    [{ starting_after: TEXT }, 'starting_after=2', 'ac'],
    [{ minId: INTEGER, search: TEXT }, 'minId=3', 'ac'],
  ])('%j take ?%s', async (query, sent, expected) => {
    const { json } = await serveContract(contractOf(crud('/notes', { page: inData, query })), { data });
    expect(textsOf((await json(`/notes?${sent}`)).data)).toBe(expected);
  });

  test('have cursors that skip nothing when an item is deleted', async () => {
    const page = (item) => objectOf({ 'items!': listOf(item), nextCursor: TEXT, 'hasMore!': { type: 'boolean' } });
    const { json, call, outcome } = await serveContract(
      contractOf(crud('/notes', { page, query: { cursor: TEXT, limit: INTEGER } })),
      { data },
    );
    const first = await json('/notes?limit=2');
    await call('DELETE /notes/2');
    expect([
      first.hasMore,
      await json(`/notes?limit=2&cursor=${first.nextCursor}`),
      await outcome('GET /notes?cursor=nonsense'),
    ]).toEqual([true, { items: data.notes.slice(2), hasMore: false }, '400 invalid_query']);
  });
});

describe('generated items', () => {
  const person = objectOf({ 'id!': ID, 'email!': { type: 'string', format: 'email' } });

  test('fill a collection that has no example and no way to create', async () => {
    const { 'POST /people': _, ...operations } = crud('/people', { item: person });
    const people = await (await serveContract(contractOf(operations))).json('/people');
    expect(people).toEqual([1, 2, 3, 4, 5].map((id) => ({ id, email: expect.stringContaining('@') })));
  });

  test('follow the schema of a collection that generate names', async () => {
    const { json } = await serveContract(contractOf(crud('/people', { item: person, page: inData })), {
      generate: { people: 30 },
    });
    const { data, total } = await json('/people');
    expect([total, new Set(data.map(({ email }) => email)).size]).toEqual([30, 30]);
  });
});

describe('a field that only the request declares', () => {
  const user = objectOf({
    'id!': ID,
    'name!': TEXT,
    'createdAt!': { type: 'string', format: 'date-time' },
    role: TEXT,
  });
  const document = contractOf(crud('/users', { item: user, body: objectOf({ 'name!': TEXT, password: TEXT }) }));

  test('is never shown, searched, filtered or sorted by', async () => {
    const { call, json, ids } = await serveContract(document);
    const created = (await call('POST /users', { name: 'Ada', password: 'zebra' })).json;
    await call('POST /users', { name: 'Bo', password: 'apple' });
    expect([Object.keys(created), await json('/users/1')]).toEqual([['id', 'name', 'createdAt'], created]);
    const queries = ['q=zebra', 'password=zebra', 'password_like=^z', 'sort=password'];
    expect(await Promise.all(queries.map((query) => ids(`/users?${query}`)))).toEqual([[], [1, 2], [1, 2], [1, 2]]);
  });

  test('and the fields that a PUT cannot hold are kept', async () => {
    const stored = { id: 1, name: 'Ada', createdAt: '2020-01-01T00:00:00Z', role: 'admin' };
    const { call } = await serveContract(document, { data: { users: [stored] } });
    expect((await call('PUT /users/1', { name: 'Bo' })).json).toEqual({ ...stored, name: 'Bo' });
  });
});

test('a bulk write and a write without a body succeed', async () => {
  const { call, outcome, ids } = await serveContract(
    contractOf({
      ...crud('/notes'),
      'POST /notes': operation({ returns: NOTE, status: 201 }),
      'POST /notes/bulk': operation({ takes: listOf(NEW_NOTE), returns: listOf(NOTE) }),
      'DELETE /notes': operation({ query: { ids: TEXT } }),
    }),
  );
  expect([(await call('POST /notes/bulk', [{ text: 'a' }, { text: 'b' }])).json, await outcome('POST /notes')]).toEqual(
    [notesOf('a', 'b'), '201'],
  );
  expect([await outcome('DELETE /notes?ids=1,3'), await ids('/notes')]).toEqual(['204', [2]]);
});

test('an upload fills the fields that describe a file, and is served in a declared type', async () => {
  const file = { type: 'string', format: 'binary' };
  const photo = objectOf({
    'id!': INTEGER,
    'url!': { type: 'string', format: 'uri' },
    fileName: TEXT,
    mediaType: TEXT,
    size: INTEGER,
  });
  const { call, get, origin } = await serveContract(
    contractOf({
      'POST /photos': operation({
        returns: photo,
        requestBody: { content: { 'multipart/form-data': { schema: objectOf({ file }) } } },
      }),
      'GET /photos': operation({ returns: objectOf({ items: listOf(photo) }) }),
      'GET /photos/{id}': { responses: { 200: { content: { 'image/jpeg': { schema: file } } } } },
    }),
  );
  const form = new FormData();
  form.set('file', new File(['dots'], 'a.png', { type: 'image/png' }));
  const { json } = await call('POST /photos', form);
  expect(json).toEqual({
    id: 1,
    url: expect.stringContaining(`${origin}/api/_uploads/`),
    fileName: 'a.png',
    mediaType: 'image/png',
    size: 4,
  });
  expect([await get(json.url), await get('/photos/1')]).toMatchObject([
    { text: 'dots', headers: { 'content-type': 'image/png' } },
    { text: 'dots', headers: { 'content-type': 'image/jpeg' } },
  ]);
});

test('the fields of a form get the names, the nesting and the types of the response', async () => {
  const item = objectOf({ 'id!': INTEGER, friendly_name: TEXT, ttl: INTEGER, details: {} });
  const schema = objectOf({ FriendlyName: TEXT, Ttl: INTEGER, 'Details.Message': TEXT });
  const { call } = await serveContract(
    contractOf({
      ...crud('/keys', { item, page: inData }),
      'POST /keys': operation({
        returns: item,
        requestBody: { content: { 'application/x-www-form-urlencoded': { schema } } },
      }),
    }),
  );
  expect((await call('POST /keys', new URLSearchParams('FriendlyName=a&Ttl=5&Details.Message=hi'))).json).toEqual({
    id: 1,
    friendly_name: 'a',
    ttl: 5,
    details: { message: 'hi' },
  });
});

test('a resource with a finder in the place of its list takes XML, and a change in the query', async () => {
  const { call, json, outcome, ids } = await serve({ openapi: `${ROOT}test/fixtures/shelter.yaml` });
  const xml = '<pet><id>3</id><name>Rex</name><photoUrls><url>a</url></photoUrls><status>sold</status></pet>';
  await call('POST /api/v3/pet', xml, { 'content-type': 'application/xml' });
  await call('POST /api/v3/pet/3?name=Max');
  expect([await json('/api/v3/pet/3'), await ids('/api/v3/pet/findByStatus?status=sold')]).toEqual([
    { id: 3, name: 'Max', photoUrls: ['a'], status: 'sold' },
    [3],
  ]);
  expect(await outcome('POST /api/v3/pet', {})).toBe('422 contract_violation');
});

describe('stored values are not replaced by generated ones', () => {
  const item = objectOf({
    'id!': ID,
    'text!': TEXT,
    'views!': INTEGER,
    by: { type: 'string', readOnly: true },
    note: TEXT,
  });
  const document = contractOf(
    crud('/notes', { item, body: objectOf({ text: TEXT, views: INTEGER, by: TEXT }), page: inData }),
  );
  const stored = { id: 1, text: 'a', views: 5, by: 'Ada' };

  test('by a PUT that leaves fields out, or names a read-only one', async () => {
    const { call } = await serveContract(document, { data: { notes: [stored] } });
    expect((await call('PUT /notes/1', { views: 6, by: 'Bo' })).json).toEqual({ ...stored, views: 6 });
  });

  test('in a list of only some fields', async () => {
    expect(
      (await (await serveContract(document, { data: { notes: [stored] } })).json('/notes?fields=text')).data,
    ).toEqual([{ text: 'a' }]);
  });

  test('in XML', async () => {
    const { call, get } = await serve({ openapi: `${ROOT}test/fixtures/shelter.yaml` });
    await call('POST /pet', { id: 5, name: 'Rex' });
    expect((await get('/pet/5', { accept: 'application/xml' })).text).toBe('<pet><id>5</id><name>Rex</name></pet>');
  });
});

test("Spring's Pageable pages from 0, and its envelope reports the success", async () => {
  const flag = { type: 'boolean' };
  const page = (item) =>
    objectOf({
      content: listOf(item),
      number: INTEGER,
      success: flag,
      statusCode: INTEGER,
      sort: objectOf({ sorted: flag, unsorted: flag }),
    });
  const query = { pageable: objectOf({ page: { type: 'integer', minimum: 0 }, size: INTEGER }) };
  const { json } = await serveContract(contractOf(crud('/notes', { page, query })), {
    data: { notes: notesOf('a', 'b') },
  });
  expect(await json('/notes?page=1&size=1')).toEqual({
    content: [{ id: 2, text: 'b' }],
    number: 1,
    success: true,
    statusCode: 200,
    sort: { sorted: false, unsorted: true },
  });
});

test("JSON:API's attributes can be sorted and filtered by", async () => {
  const item = objectOf({ 'id!': TEXT, attributes: objectOf({ name: TEXT }) });
  const notes = ['b', 'a', 'c'].map((name) => ({ id: name, attributes: { name } }));
  const { json } = await serveContract(
    contractOf(crud('/notes', { item, body: item, page: inData, query: { sort: TEXT, 'filter[name]': TEXT } })),
    { data: { notes } },
  );
  const idsOf = async (query) => (await json(`/notes?${query}`)).data.map(({ id }) => id).join('');
  expect([await idsOf('sort=-name'), await idsOf('filter[name]=a')]).toEqual(['cba', 'a']);
});

test('a DELETE of the list removes nothing that its query does not name by id', async () => {
  const { call, ids } = await serveContract(contractOf({ ...crud('/notes'), 'DELETE /notes': operation() }), {
    data: { notes: notesOf('a', 'b', 'c') },
  });
  await call('DELETE /notes?userId=3');
  await call('DELETE /notes?_where={"text":{"eq":"z"}}');
  await call('DELETE /notes?_limit=1');
  await call('DELETE /notes?noteIds=1');
  expect(await ids('/notes')).toEqual([2, 3]);
  await call('DELETE /notes?_=123&_delay=1');
  expect(await ids('/notes')).toEqual([]);
});

test('a hidden field cannot be read by embedding or by a JSON Patch', async () => {
  const user = objectOf({ 'id!': ID, name: TEXT });
  const document = contractOf({
    ...crud('/users', { item: user, body: objectOf({ name: TEXT, password: TEXT }) }),
    'PATCH /users/{id}': operation({ returns: user, requestBody: { content: { [JSON_PATCH]: {} } } }),
    ...crud('/notes'),
  });
  const { get, outcome } = await serveContract(document, {
    data: { users: [{ id: 1, password: 'hunter2' }], notes: [{ id: 1, text: 'a', userId: 1 }] },
  });
  const patch = (step) => outcome('PATCH /users/1', [step], { 'content-type': JSON_PATCH });
  expect([
    (await get('/notes?_expand=user')).text.includes('hunter2'),
    await patch({ op: 'copy', from: '/password', path: '/name' }),
    await patch({ op: 'test', path: '/password', value: 'guess' }),
    await patch({ op: 'replace', path: '/password', value: 'new' }),
  ]).toEqual([false, '400 invalid_body', '400 invalid_body', '200']);
});

test("deleting a parent does not delete another user's items below it", async () => {
  const settings = { Accounts: { Enabled: true, BcryptCost: 4 }, Access: { 'books-notes': 600 } };
  const server = await serveContract(
    contractOf({ ...crud('/books', { page: inData }), ...crud('/books/{id}/notes', { id: 'noteId' }) }),
    { settings },
  );
  const register = async (email) =>
    clientOf(
      server.origin,
      bearer((await server.call('POST /register', { email, password: 'secret' })).json.accessToken),
    );
  const [ada, bo] = [await register('ada@example.test'), await register('bo@example.test')];
  await ada.call('POST /books/7/notes', { text: 'mine' });
  expect([await bo.outcome('DELETE /books/7'), await ada.ids('/books/7/notes')]).toEqual(['403 forbidden', [1]]);
});

describe('an envelope with fields of its own', () => {
  test.each([
    ['unknown ones', (schema) => objectOf({ 'data!': schema, service: TEXT, operation: TEXT })],
    ['an id', (schema) => objectOf({ 'data!': schema, id: INTEGER, columns: listOf(TEXT) })],
  ])('is told from its item, beside %s', async (_, wrap) => {
    const { call, json } = await serveContract(
      contractOf({
        ...crud('/notes', { page: inData, wrap }),
        'POST /notes': operation({ takes: NEW_NOTE, returns: wrap(objectOf({ 'text!': TEXT })) }),
      }),
    );
    expect((await call('POST /notes', { text: 'a' })).json.data).toEqual({ text: 'a' });
    expect((await json('/notes/1')).data).toEqual({ id: 1, text: 'a' });
  });

  test('names the new item by its id, and so does a receipt', async () => {
    const { call, origin } = await serveContract(
      contractOf({
        ...crud('/notes', { page: inData }),
        'POST /notes': operation({ takes: NEW_NOTE, returns: objectOf({ id: TEXT, result: NEW_NOTE }) }),
        ...crud('/memos', { page: inData }),
        'POST /memos': operation({
          takes: NEW_NOTE,
          returns: objectOf({ memoId: INTEGER, location: TEXT }),
          example: { memoId: 77 },
        }),
      }),
    );
    expect((await call('POST /notes', { text: 'a' })).json).toEqual({ id: '1', result: { text: 'a' } });
    expect((await call('POST /memos', { text: 'a' })).json).toEqual({ memoId: 1, location: `${origin}/memos/1` });
  });
});

test('the fields of a flat request are stored under the attributes that the responses have', async () => {
  const item = objectOf({ id: INTEGER, attributes: objectOf({ text: TEXT, stars: INTEGER }) });
  const body = objectOf({ text: TEXT, stars: INTEGER, pin: TEXT });
  const wrap = (schema) => objectOf({ data: schema });
  const { call, json } = await serveContract(
    contractOf({
      ...crud('/notes', { item, body, wrap, page: inData }),
      'GET /homepage': operation({ returns: wrap(item) }),
      'PUT /homepage': operation({ takes: wrap(body), returns: wrap(item) }),
    }),
  );
  await call('POST /notes', { data: { text: 'a', stars: 3, pin: '1234' } });
  await call('PUT /notes/1', { data: { text: 'b' } });
  expect(await json('/notes/1')).toEqual({ data: { id: 1, attributes: { text: 'b', stars: 3 } } });
  await call('PUT /homepage', { data: { text: 'c' } });
  expect((await json('/homepage')).data.attributes.text).toBe('c');
});

test('the timestamps under attributes are set', async () => {
  const time = { type: 'string', format: 'date-time' };
  const item = objectOf({ id: INTEGER, attributes: objectOf({ text: TEXT, createdAt: time, updatedAt: time }) });
  const { call } = await serveContract(contractOf(crud('/notes', { item, page: inData })));
  const past = '2020-01-01T00:00:00Z';
  const { createdAt } = (await call('POST /notes', { text: 'a', updatedAt: past })).json.attributes;
  const changed = (await call('PUT /notes/1', { text: 'b' })).json.attributes;
  expect(changed.createdAt).toBe(createdAt);
  expect(Date.parse(changed.updatedAt)).toBeGreaterThanOrEqual(Date.parse(createdAt));
});

describe('a list whose path ends in a parameter', () => {
  test('is kept apart for each value', async () => {
    const { call, json, outcome, origin } = await serveContract(contractOf(crud('/notes/{project}')));
    expect((await call('POST /notes/red', { text: 'a' })).headers.location).toBe(`${origin}/notes/red/1`);
    expect([await json('/notes/red'), await json('/notes/blue')]).toEqual([notesOf('a'), []]);
    expect([await outcome('DELETE /notes/red/1'), await json('/notes/red')]).toEqual(['204', []]);
  });

  test('gets the items of a create that has the parameter in its body', async () => {
    const shelf = { enum: ['draft', 'letter'], default: 'draft' };
    const { 'POST /notes/{shelf}': create, ...others } = crud('/notes/{shelf}', {
      body: objectOf({ 'text!': TEXT, shelf }),
      parameters: [{ name: 'shelf', in: 'path', schema: { enum: ['drafts', 'letters'] } }],
    });
    const { call, json } = await serveContract(contractOf({ 'POST /notes': create, ...others }));
    await call('POST /notes', { text: 'a' });
    const { headers } = await call('POST /notes', { text: 'b', shelf: 'letter' });
    const second = { id: 2, text: 'b' };
    expect([await json('/notes/drafts'), await json('/notes/letters')]).toEqual([notesOf('a'), [second]]);
    expect(await json(headers.location)).toEqual(second);
  });

  test("is not mistaken for an item's path", async () => {
    const { call, json } = await serveContract(
      contractOf({
        ...crud('/notes'),
        'POST /notes/{id}': operation({ takes: NEW_NOTE, returns: NOTE }),
        'GET /notes/{id}/{version}': operation({ returns: NOTE }),
      }),
    );
    await call('POST /notes', { text: 'a' });
    await call('POST /notes/1', { text: 'b' });
    expect(await json('/notes')).toEqual(notesOf('b'));
  });
});

test('a POST changes a single object only if it sends its fields', async () => {
  const theme = objectOf({ color: TEXT, font: TEXT });
  const { call, json } = await serveContract(
    contractOf({
      'GET /theme': operation({ returns: theme, example: { color: 'red', font: 'serif' } }),
      'POST /theme': operation({ takes: theme }),
      'DELETE /theme': operation(),
      'GET /session': operation({ returns: objectOf({ user: TEXT, role: TEXT }), example: { user: 'ann' } }),
      'POST /session': operation({ takes: objectOf({ user: TEXT, password: TEXT }) }),
    }),
  );
  await call('POST /theme', { color: 'blue' });
  await call('POST /session', { user: 'bob', password: 'secret' });
  expect([await json('/theme'), await json('/session')]).toEqual([{ color: 'blue', font: 'serif' }, { user: 'ann' }]);
  await call('DELETE /theme');
  await call('POST /theme', { color: 'green' });
  expect((await json('/theme')).color).toBe('green');
});

test('an id of text is a number if one of its paths takes only numbers', async () => {
  const item = objectOf({ id: TEXT, text: TEXT });
  const { call, json } = await serveContract(
    contractOf({
      ...crud('/notes', { item, page: inData }),
      'GET /notes/{id}': operation({ returns: item, parameters: [{ name: 'id', in: 'path', schema: TEXT }] }),
      'DELETE /notes/{id}': operation({ parameters: [{ name: 'id', in: 'path', schema: INTEGER }] }),
    }),
  );
  const note = { id: '1', text: 'a' };
  expect([(await call('POST /notes', { text: 'a' })).json, await json('/notes/1')]).toEqual([note, note]);
});

test.each([
  ['HAL', { _links: { additionalProperties: objectOf({ href: TEXT }) } }, (note) => note._links.self.href],
  ['JSON:API', { id: INTEGER, links: objectOf({ self: TEXT }) }, (note) => note.links.self],
  ['JSON-LD', { id: INTEGER, '@id': TEXT }, (note) => note['@id']],
  ['a hyperlinked API', { url: TEXT }, (note) => note.url],
])('a new item links to itself in %s', async (_, fields, getLink) => {
  const item = objectOf({ text: TEXT, ...fields });
  const { call, json, origin } = await serveContract(contractOf(crud('/notes', { item, page: inData })));
  const note = (await call('POST /notes', { text: 'a' })).json;
  expect([getLink(note), await json(getLink(note))]).toEqual([`${origin}/notes/1`, note]);
});

test("an upload is known by its file's name, and takes fields from its query", async () => {
  const item = objectOf({ fileName: TEXT, scan: TEXT, starred: { type: 'boolean' } });
  const schema = objectOf({ scan: { type: 'string', format: 'binary' } });
  const { call, json } = await serveContract(
    contractOf({
      ...crud('/scans', { item, page: inData, id: 'fileName' }),
      'POST /scans': operation({
        query: { starred: { type: 'boolean' } },
        requestBody: { content: { 'multipart/form-data': { schema } } },
      }),
    }),
  );
  const form = new FormData();
  form.set('scan', new Blob(['a']), 'bill.txt');
  await call('POST /scans?starred=true', form);
  expect((await json('/scans')).data).toEqual([{ fileName: 'bill.txt', scan: expect.any(String), starred: true }]);
  await call('DELETE /scans/bill.txt');
  expect((await json('/scans')).data).toEqual([]);
});

test('an envelope may have the name of a field of its item', async () => {
  const [item, body] = [objectOf({ id: INTEGER, note: TEXT }), objectOf({ note: TEXT })];
  const wrap = (note) => objectOf({ note });
  const { call, json } = await serveContract(contractOf(crud('/notes', { item, body, wrap, page: inData })));
  await call('POST /notes', { note: { note: 'a' } });
  expect(await json('/notes/1')).toEqual({ note: { id: 1, note: 'a' } });
});

test('an item may be returned in a list of its own', async () => {
  const { call, json, outcome } = await serveContract(
    contractOf({ ...crud('/notes'), 'GET /notes/{id}': operation({ returns: listOf(NOTE) }) }),
  );
  const note = (await call('POST /notes', { text: 'a' })).json;
  await call('POST /notes', { text: 'b' });
  expect(await json(`/notes/${note.id}`)).toEqual([note]);
  await call(`DELETE /notes/${note.id}`);
  expect(await outcome(`GET /notes/${note.id}`)).toBe('404 item_not_found');
});

test("the id is the field that has the path parameter's choices", async () => {
  const channel = { enum: ['mail', 'phone', 'post'] };
  const item = objectOf({ channel, text: TEXT });
  const { call, json } = await serveContract(
    contractOf({
      'POST /alerts': operation({ takes: item }),
      'GET /alerts/{alert}': operation({ returns: item, parameters: [{ name: 'alert', in: 'path', schema: channel }] }),
    }),
  );
  const alerts = channel.enum.map((each) => ({ channel: each, text: `by ${each}` }));
  for (const alert of alerts) await call('POST /alerts', alert);
  expect(await Promise.all(channel.enum.map((each) => json(`/alerts/${each}`)))).toEqual(alerts);
});

test('a create may take a value that is no object', async () => {
  const { outcome, json } = await serveContract(contractOf(crud('/notes', { body: INTEGER, page: inData })));
  expect([await outcome('POST /notes', 7), (await json('/notes')).total]).toEqual(['201', 1]);
});

test("the id of an undescribed item has the path parameter's format", async () => {
  const parameters = [{ name: 'id', in: 'path', schema: { type: 'string', format: 'uuid' } }];
  const { call, json } = await serveContract(
    contractOf({
      'POST /notes': operation({ takes: NEW_NOTE, status: 201 }),
      'GET /notes/{id}': operation({ status: 200, parameters }),
    }),
  );
  const { id } = (await call('POST /notes', { text: 'a' })).json;
  expect(await json(`/notes/${id}`)).toEqual({ id, text: 'a' });
});

test("a file in one field does not change its item's name or size", async () => {
  const item = objectOf({ id: INTEGER, name: TEXT, size: INTEGER, photo: TEXT });
  const schema = objectOf({ photo: { type: 'string', format: 'binary' } });
  const { call, json } = await serveContract(
    contractOf({
      ...crud('/shoes', { item, body: item, page: inData }),
      'PATCH /shoes/{id}': operation({ requestBody: { content: { 'multipart/form-data': { schema } } } }),
    }),
  );
  await call('POST /shoes', { name: 'Boot', size: 42 });
  const form = new FormData();
  form.set('photo', new Blob(['a']), 'boot.png');
  await call('PATCH /shoes/1', form);
  expect(await json('/shoes/1')).toEqual({ id: 1, name: 'Boot', size: 42, photo: expect.stringContaining('_uploads') });
});

test('a reference in a body is not taken for its item', async () => {
  const item = objectOf({ id: INTEGER, name: TEXT, quantity: INTEGER, itemId: INTEGER });
  const body = objectOf({ name: TEXT, quantity: INTEGER, item: objectOf({ id: INTEGER }) });
  const { call } = await serveContract(contractOf(crud('/order-items', { item, body, page: inData })));
  const sent = { name: 'Tea', quantity: 2 };
  expect((await call('POST /order-items', { ...sent, item: { id: 9 } })).json).toMatchObject({ id: 1, ...sent });
});

test('a list by another parameter is not taken for one item', async () => {
  const { 'GET /notes/{id}': _, ...others } = crud('/notes');
  const example = notesOf('a', 'b');
  const { json } = await serveContract(
    contractOf({ ...others, 'GET /notes/{postId}': operation({ returns: listOf(NOTE), example }) }),
  );
  expect(await json('/notes/7')).toEqual(example);
});

test('a PUT of all the attributes keeps the time of creation', async () => {
  const attributes = objectOf({ text: TEXT, createdAt: { type: 'string', format: 'date-time' } });
  const item = objectOf({ id: INTEGER, attributes });
  const { call } = await serveContract(contractOf(crud('/notes', { item, body: item, page: inData })));
  const createdAt = '2020-01-01T00:00:00Z';
  await call('POST /notes', { attributes: { text: 'a', createdAt } });
  expect((await call('PUT /notes/1', { attributes: { text: 'b' } })).json.attributes).toEqual({ text: 'b', createdAt });
});

test("an item's link to itself stays in its sandbox", async () => {
  const item = objectOf({ id: INTEGER, text: TEXT, self: TEXT });
  const { call, json } = await serveContract(contractOf(crud('/notes', { item, page: inData })));
  const note = (await call('POST /notes?_sandbox=one', { text: 'a' })).json;
  expect(await json(note.self)).toEqual(note);
});

test('a create that declares no such body rejects values that are no objects', async () => {
  const { outcome } = await serveContract(contractOf(crud('/notes', { body: {}, page: inData })));
  expect(await outcome('POST /notes', [1, null])).toBe('400 invalid_body');
});

test('an item that a PUT stores under a new id links to itself', async () => {
  const item = objectOf({ id: INTEGER, text: TEXT, _links: objectOf({ self: objectOf({ href: TEXT }) }) });
  const { call, json, origin } = await serveContract(contractOf(crud('/notes', { item, page: inData })));
  await call('PUT /notes/99', { text: 'a' });
  expect(await json('/notes/99')).toEqual({ id: 99, text: 'a', _links: { self: { href: `${origin}/notes/99` } } });
});
