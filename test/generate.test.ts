import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { library, serve, serveData } from './support/serve.js';

const SHOP = {
  users: [{ id: 1, name: 'Ada Moss', email: 'ada@shop.test', role: 'admin' }],
  orders: [{ id: 1, userId: 1, total: 19.9, placedAt: '2024-03-01T10:00:00Z', shippedAt: '2024-03-02T10:00:00Z' }],
};

const valuesOf = (items, key) => items.map((item) => item[key]);
const distinct = (values) => [...new Set(values)].toSorted((a: any, b: any) => (a < b ? -1 : 1));

async function generate(data, counts, settings?) {
  const client = await serveData(data, settings);
  const { status, text } = await client.call('POST /admin/generate', counts);
  expect(status, text).toBe(200);
  return client.json('/admin/export');
}

/** Grows one field from its examples, and returns the new values. */
async function grow(key, examples, count = 200) {
  const { things } = await generate({ things: examples.map((value, id) => ({ id, [key]: value })) }, { things: count });
  return valuesOf(things.slice(examples.length), key);
}

describe('from the items that are there', () => {
  test('one example grows into many, with unique emails, real keys and dates in order', async () => {
    const { users, orders } = await generate(SHOP, { orders: 2000, users: 5000 });
    expect([users.length, orders.length, users[0]]).toEqual([5000, 2000, SHOP.users[0]]);
    expect(distinct(valuesOf(users, 'email'))).toHaveLength(5000);
    expect(distinct(valuesOf(users, 'role'))).toEqual(['admin']);
    for (const { name, email } of users.slice(1, 50)) expect(email).toContain(name.slice(0, 2).toLowerCase());
    expect(distinct(valuesOf(orders, 'userId')).length).toBeGreaterThan(1000);
    const isWrong = ({ userId, total, placedAt, shippedAt }) =>
      !(userId >= 1 && userId <= 5000 && total > 0 && placedAt < shippedAt);
    expect(orders.filter(isWrong)).toEqual([]);
  });

  test.each([
    ['day', '2024-03-01', /^202[34]-\d\d-\d\d$/],
    ['at', '2024-03-01 10:11:12.345+02:00', /^202[34]-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}\+02:00$/],
    ['born', '24.12.1990', /^[0-3]\d\.[01]\d\.19\d\d$/],
    ['opens', '09:30', /^[0-2]\d:[0-4]\d$/],
    ['ref', '3f2b8c1e-0d4a-4c6b-9a57-1b2c3d4e5f60', /^[\da-f-]{36}$/],
    ['number', 'INV-2024-0012', /^INV-2024-0\d{3}$/],
    ['phone', '+49 30 123456', /^\+49 \d\d \d{6}$/],
    ['zip', '01067', /^0\d{4}$/],
    ['balance', '$3,595.79', /^\$\d,\d{3}\.\d\d$/],
    ['color', '#ff0000', /^#[\da-f]{6}$/],
    ['country', 'DE', /^[A-Z]{2}$/],
    ['website', 'https://ada.test', /^https:\/\/[a-z.-]+$/],
    ['title', 'lorem ipsum dolor amet', /^[a-z]+( [a-z]+){3}$/],
  ])('%s keeps the format of %s', async (key, example, pattern) => {
    const values = await grow(key, [example]);
    expect(values.filter((value) => !pattern.test(value))).toEqual([]);
    expect(distinct(values).length).toBeGreaterThan(10);
  });

  test('small sets stay as they are, and numbers keep their range and decimals', async () => {
    expect(distinct(await grow('flavour', ['Mint', 'Mint', 'Plum', 'Plum']))).toEqual(['Mint', 'Plum']);
    expect(distinct(await grow('status', ['New', 'Paid']))).toEqual(['New', 'Paid']);
    expect(distinct(await grow('volume', [10, 10, 10, 50, 50, 50]))).toEqual([10, 50]);
    expect(distinct(await grow('picture', ['/img/a.png']))).toEqual(['/img/a.png']);
    expect(distinct(await grow('done', [false]))).toEqual([false, true]);
    expect(distinct(await grow('weight', [1.5, 2]))).toEqual([1.5, 1.6, 1.7, 1.8, 1.9, 2]);
    expect(distinct(await grow('rating', [4]))).toEqual([1, 2, 3, 4, 5]);
    for (const [lat, lng] of await grow('geo', [[52.5, 13.4]]))
      expect(Math.hypot(lat - 52.5, lng - 13.4)).toBeLessThan(2);
  });

  test('big numbers stay exact, and odd keys stay data', async () => {
    const folder = folderWith({ 'db.json': '{"a":[{"id":1,"n":12345678901234567890,"__proto__":{"x":1},"2":true}]}' });
    const { call, get } = await serve({ source: folder.path() });
    await call('POST /admin/generate', { a: 2 });
    expect((await get('/api/a/2')).text).toMatch(/^{"id":2,"n":12345678901234\d{6},"__proto__":{"x":\d},"2":\w+}$/);
  });

  test.each([
    ['uuid', '3f2b8c1e-0d4a-4c6b-9a57-1b2c3d4e5f60', /^[\da-f-]{36}$/],
    ['counted text', '7', /^\d+$/],
    ['slug', 'die-hard', /^[a-z]+-[a-z]+\d*$/],
    ['prefixed', 'cus_8fK2', /^cus_\w{4}$/],
    ['code', 'A-1', /^A-\d+$/],
  ])('%s ids keep their style, are unique, and are what foreign keys hold', async (_, id, pattern) => {
    const data = { films: [{ id, name: 'Die Hard' }], shows: [{ id: 1, film_id: id, extra: [{ filmIds: [id] }] }] };
    const { films, shows } = await generate(data, { films: 500, shows: 50 });
    const ids = valuesOf(films, 'id');
    expect([distinct(ids).length, ids.filter((text) => !pattern.test(text))]).toEqual([500, []]);
    const keys = shows.flatMap((show) => [show.film_id, ...show.extra.flatMap(({ filmIds }) => filmIds)]);
    expect([keys.filter((key) => !ids.includes(key)), distinct(keys).length > 40]).toEqual([[], true]);
  });

  test('declared relations, roles of users, trees and joins point at real items', async () => {
    const data = {
      users: [{ id: 1 }],
      tags: [
        { id: 1, parentId: null },
        { id: 2, parentId: 1 },
      ],
      posts: [{ id: 1, assigneeId: 1, writer: 1, legacyId: 77 }],
      postTags: [{ postId: 1, tagId: 1 }],
    };
    const counts = { users: 30, tags: 20, posts: 100, postTags: 300 };
    const { tags, posts, postTags } = await generate(data, counts, { Relations: { posts: { writer: 'users' } } });
    expect(tags.filter(({ id, parentId }) => parentId >= id)).toEqual([]);
    for (const key of ['assigneeId', 'writer']) {
      const keys: any = distinct(valuesOf(posts, key));
      expect([keys.length > 20, keys[0] >= 1, keys.at(-1) <= 30]).toEqual([true, true, true]);
    }
    expect(distinct(valuesOf(posts, 'legacyId'))).toEqual([77]);
    expect(distinct(postTags.map((row) => JSON.stringify(row)))).toHaveLength(300);
    expect(Object.keys(postTags.at(-1))).toEqual(['postId', 'tagId']);
  });

  test('growing the example data tenfold keeps its types', async () => {
    const data = JSON.parse(readFileSync(`${ROOT}examples/bookshop.json`, 'utf8'));
    const { get, call } = await serveData(data);
    const describeTypes = () =>
      Promise.all(['types.ts', 'schema.graphql'].map(async (name) => (await get(`/admin/${name}`)).text));
    const before = await describeTypes();
    await call('POST /admin/generate', { authors: 30, books: 50, reviews: 40 });
    expect(await describeTypes()).toEqual(before);
  });
});

describe('from a schema', () => {
  const address = { type: 'object', properties: { zip: { type: 'string', pattern: '^[A-Z]\\d[A-Z] \\d{3}$' } } };
  const schema = {
    type: 'object',
    additionalProperties: false,
    required: ['id', 'email', 'code', 'tree'],
    properties: {
      id: { type: 'string', format: 'uuid' },
      email: { type: 'string', format: 'email', maxLength: 40 },
      code: { type: 'string', minLength: 30, maxLength: 32 },
      word: { type: 'string', pattern: '^\\p{Lu}[\\p{L}]+$' },
      state: { enum: ['on', 'off', null] },
      ratio: { type: 'number', exclusiveMinimum: 0, maximum: 1 },
      price: { type: 'number', multipleOf: 0.05, minimum: 1000 },
      level: { type: 'integer', exclusiveMaximum: -3 },
      day: { type: ['string', 'null'], format: 'date' },
      pair: { type: 'array', prefixItems: [{ const: 'x' }, { type: 'boolean' }], minItems: 2, items: false },
      tags: { type: 'array', items: { enum: [1, 2, 3] }, minItems: 3, uniqueItems: true },
      either: { oneOf: [{ type: 'integer' }, { allOf: [address, { required: ['zip'] }] }] },
      tree: { $ref: '#/$defs/node' },
    },
    $defs: { node: { type: 'object', properties: { children: { type: 'array', items: { $ref: '#/$defs/node' } } } } },
  };

  test('every item is valid, and has every field', async () => {
    const { things } = await generate({}, { things: 300 }, { Schemas: { things: schema } });
    const validate = addFormats(new Ajv2020({ strict: false, multipleOfPrecision: 6 })).compile(schema);
    expect(things.filter((item) => !validate(item))).toEqual([]);
    expect(Object.keys(things[0])).toEqual(Object.keys(schema.properties));
    expect(distinct(things.map(({ either }) => typeof either))).toEqual(['number', 'object']);
    expect(valuesOf(things, 'day')).toContain(null);
  });

  test('a reference to another file is followed, and the items fill in what the schema leaves open', async () => {
    const folder = folderWith({
      'user.json': {
        required: ['home'],
        properties: { home: { $ref: 'parts/all.json#/address' }, plan: { type: 'string' } },
      },
      'parts/all.json': { address: { $ref: '#/real' }, real: { ...address, required: ['zip'] } },
    });
    const data = { users: [{ id: 1, plan: 'pro', age: 30 }] };
    const { users } = await generate(data, { users: 2 }, { Schemas: { users: folder.path('user.json') } });
    expect(users[1]).toEqual({
      id: 2,
      plan: 'pro',
      age: expect.any(Number),
      home: { zip: expect.stringMatching(/^\w{3} \d{3}$/) },
    });
  });

  test('a schema that cannot be met is an error that names the field, and nothing is added anywhere', async () => {
    const impossible = { required: ['n'], properties: { n: { type: 'integer', not: { type: 'number' } } } };
    const endless = { required: ['next'], properties: { next: { $ref: '#' } } };
    const { call, json } = await serveData({}, { Schemas: { impossible, endless } });
    const failure = async (counts) => (await call('POST /admin/generate', counts)).json;
    expect(await failure({ users: 2, impossible: 1 })).toMatchObject({
      code: 'cannot_generate',
      detail: expect.stringContaining('/n '),
    });
    expect((await failure({ endless: 1 })).detail).toBe('The schema requires "next" inside itself without end.');
    expect(await json('/admin/export')).toEqual({});
  });
});

test('presets fill common names, with keys only to collections that exist', async () => {
  const { call, json } = await serveData({ widgets: [] }, { Api: { ForeignKeySuffix: '_id' } });
  expect((await call('POST /admin/generate', { orders: 5, users: 3, widgets: 1 })).json).toEqual({
    users: { added: 3, total: 3, fieldsFrom: 'preset' },
    orders: { added: 5, total: 5, fieldsFrom: 'preset' },
    widgets: { added: 1, total: 1, fieldsFrom: 'generic' },
  });
  expect(Object.keys(await json('/api/orders/1'))).toEqual([
    'id',
    'user_id',
    'quantity',
    'total',
    'createdAt',
    'status',
  ]);
  expect(await json('/api/orders/1?_expand=user')).toHaveProperty('user.email');
});

test.each([{}, { Dialect: 'json-server-1' }, { NewIds: 'uuid', Timestamps: { Created: 'made', Updated: 'changed' } }])(
  'a seed gives the same data on any day and in any order (%j)',
  async (Api) => {
    const first = await generate(SHOP, { users: 20, orders: 20, posts: 5 }, { Api });
    vi.useFakeTimers({ now: new Date('2031-07-01'), toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    expect(await generate(SHOP, { posts: 5, orders: 20, users: 20 }, { Api })).toEqual(first);
    expect(await generate(SHOP, { users: 20, orders: 20, posts: 5 }, { Api, Generate: { Seed: 2 } })).not.toEqual(
      first,
    );
    if ('Timestamps' in Api) expect(Date.parse(first.posts[0].changed)).toBeLessThan(Date.UTC(2026, 0, 1));
  },
);

test('concurrent requests reach the count once, and a smaller count removes nothing', async () => {
  const { call, ids } = await serveData(SHOP);
  await Promise.all(Array.from({ length: 5 }, () => call('POST /admin/generate', { users: 40 })));
  expect((await call('POST /admin/generate', { users: 3 })).json.users).toMatchObject({ added: 0, total: 40 });
  expect(await ids('/api/users')).toHaveLength(40);
});

test.each([
  [{ users: 1_000_001 }, '400 too_many_items'],
  [{ users: -1 }, '400 invalid_body'],
  [{ users: '5' }, '400 invalid_body'],
  [{}, '400 invalid_body'],
  [[5], '400 invalid_body'],
  [{ odrers: 5 }, '404 resource_not_found'],
  [{ shop: 5 }, '400 not_a_collection'],
  [{ $schema: 1 }, '400 reserved_name'],
  [{ reviews: 5 }, '422 cannot_generate'],
])('%j is refused, and changes nothing', async (counts, expected) => {
  const data = { ...SHOP, shop: {}, books: [], reviews: [{ id: 1, bookId: 1 }] };
  const { outcome, json } = await serveData(data);
  expect(await outcome('POST /admin/generate', counts)).toBe(expected);
  expect(await json('/admin/export')).toEqual(data);
});

test('it needs an operator or a sandbox, and a server that may write', async () => {
  const generateOn = (client, query = '') => client.outcome(`POST /admin/generate${query}`, { users: 9 });
  expect(await generateOn(await serveData(SHOP, secured()))).toBe('401 unauthenticated');
  expect(await generateOn(await serveData(SHOP, { Api: { ReadOnly: true } }))).toBe('403 read_only');
  const users = [{ ...SHOP.users[0], roles: ['admin'], password: 'secret' }];
  const shared = await serveData({ users }, { Accounts: { Enabled: true }, Access: { users: 644 } });
  const sandbox = inSandbox(shared, 'a');
  expect(await generateOn(shared)).toMatch(/^40[13]/);
  expect(await generateOn(sandbox, '?users=9')).toBe('400 invalid_query');
  expect(await generateOn(sandbox, '?seed=5')).toBe('200');
  expect([await shared.ids('/api/users'), (await sandbox.ids('/api/users')).length]).toEqual([[1], 9]);
  expect(Object.keys(await sandbox.json('/api/users/2'))).toEqual(['id', 'name', 'email', 'role']);
});

test('the library generates at the start, on request, and again after a reset', async () => {
  const { server, json, call, origin } = await serve({ data: SHOP, generate: { users: 10 } });
  const atStart = await json('/api/users');
  expect(await inSandbox({ origin }, 'a').json('/api/users')).toEqual(atStart);
  expect(await server.generate({ orders: 4 }, { seed: 3 })).toEqual({
    orders: { added: 3, total: 4, fieldsFrom: 'items' },
  });
  await call('DELETE /api/users/5');
  await server.reset();
  expect([await json('/api/users'), await json('/api/orders')]).toEqual([atStart, SHOP.orders]);

  const handler = library.createHandler({ data: {} });
  onTestFinished(() => handler.close());
  expect((await handler.generate({ todos: 2 })).todos.total).toBe(2);
  await expect(handler.generate({ todos: 1.5 })).rejects.toThrow('The count of "todos" must be a whole number');
});

test('--generate saves the items, and the next start adds none', async () => {
  const folder = folderWith({ 'db.json': SHOP });
  const args = ['db.json', '--generate', 'users=20, orders=30', '--generate', 'gadgets=2'];
  const first = await startCommand(folder, args);
  expect(first.output()).toContain('Generated 19 items of users like those that were there.');
  expect(first.output()).toContain('Generated 2 items of gadgets with generic fields.');
  await first.stop('SIGKILL');
  const saved = folder.read();
  expect(folder.json().orders).toHaveLength(30);
  expect((await startCommand(folder, args)).output()).not.toContain('Generated');
  expect(folder.read()).toBe(saved);
});

test.each([
  [['--generate', 'users'], '--generate takes names with counts, as in users=200,orders=1000, not "users".'],
  [['--generate', 'users=2000000'], 'The counts add up to 2000000 items, and the limit is 1000000.'],
  [['--generate', 'users=2', '--read-only'], 'Generating is a write, which --read-only does not allow.'],
])('%j stops the start', async (args, message) => {
  const folder = folderWith({ 'db.json': SHOP });
  expect(await runCommand(folder, ['db.json', '-p', '0', ...args])).toEqual({
    status: 1,
    output: expect.stringContaining(message),
  });
  expect(folder.json()).toEqual(SHOP);
});

describe('values that depend on their meaning', () => {
  test.each([
    ['June 2, 2025', /^[A-Z][a-z]+ [1-3]?\d, 202[45]$/],
    ['2 Jun 2025', /^[1-3]?\d [A-Z][a-z]{2} 202[45]$/],
    ['20250602', /^202[45][01]\d[0-3]\d$/],
    ['06/22/2025 10:30', /^[01]\d\/[0-3]\d\/202[45] 10:30$/],
    ['9:30 PM', /^[5-9]:[0-4][05] PM$/],
  ])('a date or time keeps the format of %s', async (example, pattern) => {
    const values = await grow('when', [example]);
    expect([values.filter((value) => !pattern.test(value)), distinct(values).length > 10]).toEqual([[], true]);
  });

  test('an HTTP date has the right weekday', async () => {
    const values = await grow('sent', ['Mon, 02 Jun 2025 10:00:00 GMT']);
    expect(values.map((value) => new Date(value).toUTCString())).toEqual(values);
  });

  test.each([
    ['make', 'Toyota'],
    ['rating', 'PG-13'],
    ['code', 'FR'],
  ])('%s stays %s, since a made-up term would be nonsense', async (key, example) => {
    expect(distinct(await grow(key, [example]))).toEqual([example]);
  });

  test.each([
    ['yearBuilt', 1923, 1918, 1928],
    ['humidity', 80, 0, 100],
    ['imdbRating', 8.5, 1, 10],
    ['height', 180, 150, 210],
  ])('%s of %d stays plausible', async (key, example, min, max) => {
    expect((await grow(key, [example])).filter((value) => value < min || value > max)).toEqual([]);
  });

  test('fields that belong together agree', async () => {
    const example = {
      id: 1,
      price: 20,
      salePrice: 15,
      start: '09:00',
      end: '09:30',
      city: 'Bath',
      countryCode: 'GB',
      country: { code: 'GB' },
    };
    const { things } = await generate({ things: [{ ...example, firstName: 'Ada', gender: 'F' }] }, { things: 200 });
    const isWrong = (item) =>
      item.salePrice > item.price || item.start >= item.end || item.country.code !== item.countryCode;
    expect([things.filter(isWrong), distinct(valuesOf(things, 'gender'))]).toEqual([[], ['F', 'M']]);
  });

  test('a key that names a role, or has no ending, points at real items', async () => {
    const data = {
      teams: [{ id: 1 }],
      users: [{ id: 'a1b2' }],
      games: [{ id: 1, homeTeamId: 1, user: 'a1b2', reporterId: 'a1b2' }],
    };
    const { teams, users, games } = await generate(data, { teams: 5, users: 5, games: 200 });
    expect(['homeTeamId', 'user', 'reporterId'].map((key) => distinct(valuesOf(games, key)))).toEqual(
      [teams, users, users].map((items) => distinct(valuesOf(items, 'id'))),
    );
  });

  test('the conditions of a schema are followed', async () => {
    const requires = (kind, key) =>
      JSON.parse(
        `{"if": {"properties": {"kind": {"const": "${kind}"}}}, "then": {"required": ["${key}"], "properties": {"${key}": {"pattern": "^${key}\\\\d$"}}}}`,
      );
    const payments = {
      type: 'object',
      properties: { kind: { enum: ['card', 'bank'] } },
      allOf: [requires('card', 'pan'), requires('bank', 'bic')],
    };
    const data = await generate({ payments: [] }, { payments: 300 }, { Schemas: { payments } });
    expect(distinct(data.payments.map(({ kind, pan, bic }) => (kind === 'card' ? pan : bic).slice(0, 3)))).toEqual([
      'bic',
      'pan',
    ]);
  });

  test('the singular of a collection is taken for a mistake', async () => {
    expect((await (await serveData(SHOP)).call('POST /admin/generate', { user: 5 })).json.hint).toContain('users');
  });
});
