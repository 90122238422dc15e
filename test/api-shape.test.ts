import { describe, expect, test } from 'vitest';
import { OWN_SHAPE } from './support/api-shape.js';
import { secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

const notes = Array.from({ length: 25 }, (_, index) => ({ id: index + 1, rank: index % 3, text: `n${index + 1}` }));
const DATA = { notes, tags: [], profile: { name: '$item' } };
const Schemas = { tags: { required: ['name'], properties: { home: { properties: { zip: { type: 'string' } } } } } };
const INVALID_TAG = { home: { zip: 1 } };
const FIELD_ERRORS = { name: ['name is required.'], 'home.zip': ['home.zip must be string.'] };

const start = (Api, settings = {}) => serveData(DATA, { Api: { Route: 'api', ...Api }, Schemas, ...settings });
const idsOf = (items) => items.map(({ id }) => Number(id));

describe.each(['default', 'json-server', 'json-server-1'])('own settings in the %s dialect', (Dialect) => {
  test('rename the parameters, and wrap lists, items and errors', async () => {
    const { json, call } = inSandbox(await start({ Dialect, ...OWN_SHAPE }), 'a');
    const page = await json('/api/notes?page=2&pageSize=2&orderBy=-rank,-id&search=n1');
    expect([idsOf(page.data), page.meta.total]).toEqual([[12, 17], 11]);
    expect(await json('/api/notes/1')).toMatchObject({ ok: true, data: { text: 'n1' } });
    expect(await json('/api/profile')).toEqual({ ok: true, data: { name: '$item' } });
    expect((await call('POST /api/tags', { name: 'a' })).json.data).toHaveProperty('id');
    expect(await json('/api/notes/99')).toEqual({ message: expect.stringContaining('99') });
    expect(await json('/api')).toEqual(['notes', 'tags', 'profile']);
  });

  test('give a cursor on a page that was asked for without one', async () => {
    const { json } = await start({ Dialect, ...OWN_SHAPE });
    const seen: number[] = [];
    for (let query: string | null = 'page=2'; query;) {
      const { data, meta } = await json(`/api/notes?orderBy=rank&pageSize=7&${query}`);
      seen.push(...idsOf(data));
      query = meta.next && `after=${meta.next}`;
    }
    expect(seen).toEqual(idsOf(notes.toSorted((a, b) => a.rank - b.rank).slice(7)));
  });
});

test('a wrapped item keeps its ETag and its CSV row', async () => {
  const { get, call } = await start(OWN_SHAPE);
  const { etag } = (await get('/api/notes/1')).headers;
  expect((await get('/api/notes/1', { 'if-none-match': etag })).status).toBe(304);
  expect((await get('/api/notes/1', { accept: 'text/csv' })).text).toMatch(/^id,rank,text\r?\n1,0,n1/);
  expect((await call('PUT /api/notes/1', {}, { 'if-match': etag })).status).toBe(204);
  expect((await call('PUT /api/notes/1', {}, { 'if-match': etag })).status).toBe(412);
});

test('errors of guards and of simulation are wrapped, and keep their headers', async () => {
  const guarded = await (await start(OWN_SHAPE, secured('basic'))).get('/api/notes');
  expect(guarded).toMatchObject({ status: 401, headers: { 'www-authenticate': expect.stringContaining('Basic') } });
  const simulated = await (await start(OWN_SHAPE)).get('/api/notes', { 'x-simulate-status': '503' });
  const readOnly = await (await start({ ...OWN_SHAPE, ReadOnly: true })).call('POST /api/notes', {});
  for (const { json } of [guarded, simulated, readOnly]) expect(json).toEqual({ message: expect.any(String) });
});

test('tools and the admin routes get the plain API', async () => {
  const { get, json } = await start({ Dialect: 'laravel' });
  const getPlain = async (path) => (await get(path, { 'x-backstage': '1' })).json;
  expect([await getPlain('/api/notes'), await getPlain('/api/notes/1')]).toEqual([notes, notes[0]]);
  expect(await getPlain('/api/notes/99')).toMatchObject({ code: 'item_not_found' });
  expect(await json('/admin/requests')).toEqual([]);
});

test("a name replaces this server's own parameter of that name, and a field of that name needs :eq", async () => {
  const { get, ids } = await start({ Parameters: { Cursor: 'offset', PageSize: 'rank', Sort: 'sort' } });
  const first = await get('/api/notes?rank=2&sort=rank&rank:eq=1');
  expect(idsOf(first.json)).toEqual([2, 5]);
  expect(await ids(`/api/notes?rank=2&sort=rank&rank:eq=1&offset=${first.headers['x-next-cursor']}`)).toEqual([8, 11]);
});

test('a sort by a field that no item has gets a warning', async () => {
  const { get } = await start(OWN_SHAPE);
  const warningOf = async (query) => (await get(`/api/notes?${query}`)).headers['x-query-warning'];
  expect(await warningOf('orderBy=rank,desc')).toMatch(/"desc", so sorting.*Api\.SortStyle/);
  expect([await warningOf('orderBy=-rank'), await warningOf('_group=rank&orderBy=count')]).toEqual([
    undefined,
    undefined,
  ]);
});

test('spring counts pages from 0, and sorts by field,direction', async () => {
  const { json, call } = await start({ Dialect: 'spring' });
  const page = { size: 20, number: 1, totalElements: 25, totalPages: 2 };
  const position = { numberOfElements: 5, first: false, last: true };
  expect(await json('/api/notes?page=1')).toEqual({ content: notes.slice(20), ...page, ...position, page });
  expect(await json('/api/tags')).toMatchObject({ content: [], number: 0, totalPages: 0, first: true, last: true });
  expect(idsOf((await json('/api/notes?size=3&sort=rank,DESC&sort=text,desc,ignorecase')).content)).toEqual([9, 6, 3]);
  expect(idsOf((await json('/api/notes?size=2&sort=rank,id,desc')).content)).toEqual([24, 21]);
  expect((await call('POST /api/tags?x=1', INVALID_TAG)).json).toEqual({
    timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
    status: 400,
    error: 'Bad Request',
    message: expect.stringContaining('is required'),
    path: '/api/tags',
  });
});

test('django links its pages, and reports errors by field', async () => {
  const { json, get, call, origin } = await start({ Dialect: 'django' });
  const first = await json('/api/notes/?ordering=-id&search=n2&page_size=4');
  expect(first).toMatchObject({ count: 7, previous: null, next: expect.stringContaining(origin) });
  const second = await json(first.next);
  expect([idsOf(second.results), second.next, await json(second.previous)]).toEqual([[21, 20, 2], null, first]);
  expect(await get('/api/notes/?page=4')).toMatchObject({ status: 404, json: { detail: expect.any(String) } });
  expect(await json('/api/tags/')).toEqual({ count: 0, next: null, previous: null, results: [] });
  const invalid = await call('POST /api/tags/', INVALID_TAG);
  expect([invalid.status, invalid.json]).toEqual([400, FIELD_ERRORS]);
});

test('laravel wraps lists and items in data', async () => {
  const { json, call, origin } = await start({ Dialect: 'laravel' });
  const path = `${origin}/api/notes`;
  const [one, two] = [1, 2].map((page) => `${path}?page=${page}&per_page=15`);
  expect(await json('/api/notes?page=2')).toEqual({
    data: notes.slice(15),
    links: { first: one, last: two, prev: one, next: null },
    meta: { current_page: 2, from: 16, last_page: 2, path, per_page: 15, to: 25, total: 25 },
  });
  expect((await json('/api/tags')).meta).toMatchObject({ from: null, to: null, last_page: 1 });
  expect((await call('POST /api/tags', { name: 'a' })).json).toEqual({ data: { id: 1, name: 'a' } });
  expect(await call('POST /api/tags', INVALID_TAG)).toMatchObject({ status: 422, json: { errors: FIELD_ERRORS } });
});

test('a settings file changes a preset, and the one that --init writes does not', async () => {
  const folder = folderWith({ 'db.json': DATA });
  await runCommand(folder, ['--init']);
  const { Api, ...others } = folder.json('appsettings.json');
  folder.write('appsettings.json', { ...others, Api: { ...Api, Envelope: { List: '$items' } } });
  const { ids } = await startCommand(folder, ['db.json', '--compat', 'spring']);
  expect(await ids('/api/notes?page=1')).toEqual([21, 22, 23, 24, 25]);
});

test.each([
  [{ Envelope: { List: { data: '$items', n: '$totl' } } }, /Api\.Envelope\.List has no placeholder "\$totl".*\$total/],
  [{ Envelope: { Item: { data: 'item' } } }, /Api\.Envelope\.Item must contain "\$item"/],
  [{ Envelope: { Error: { texts: ['$5', 'Error: $detail'] } } }, /the whole string, unlike in "Error: \$detail"/],
  [{ Envelope: { Error: { text: 'x'.repeat(10_000) } } }, /longer than 10000/],
  [{ Envelope: { Error: { at: () => 1 } } }, /Api\.Envelope\.Error/],
  [{ Dialect: 'spring', Parameters: { Search: 'size' } }, /names two parameters "size"/],
  [{ Parameters: { Page: '_embed' } }, /Api\.Parameters\.Page must be/],
])('bad settings stop the start (%#)', async (Api, message) => {
  await expect(serve({ data: {}, settings: { Api } })).rejects.toThrow(message);
});
