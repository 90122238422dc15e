import { expect, test } from 'vitest';
import { serve, serveData, serveFile } from './support/serve.js';

const DATA = { users: [{ id: 1, name: 'Ada', home: { city: 'Oslo' } }], profile: { a: 1 } };

test('a tag depends on content and format alone', async () => {
  const first = await serveFile(DATA);
  await first.call('PATCH /api/users/1', { 2: 'numeric key' });
  const tagOf = async ({ get }, accept = '*/*') => (await get('/api/users/1', { accept })).headers.etag;
  const tags = [
    await tagOf(first),
    await tagOf(first, 'text/csv'),
    await tagOf(first, 'text/csv;header=absent'),
    await tagOf(first, 'text/xml'),
  ];
  expect(new Set(tags).size).toBe(4);
  expect(tags[0]).toMatch(/^"\w+"$/);
  await first.server.close();
  expect(await tagOf(await serve({ source: first.folder.path() }))).toBe(tags[0]);
});

test('If-None-Match gives 304 until the content changes', async () => {
  const { get, call } = await serveData(DATA);
  const { etag, 'cache-control': cacheControl } = (await get('/api/users')).headers;
  expect(cacheControl).toBe('no-cache');
  for (const known of [etag, `W/${etag}`, `"other", ${etag}`, '*']) {
    expect(await get('/api/users', { 'if-none-match': known })).toMatchObject({
      status: 304,
      text: '',
      headers: { etag },
    });
  }
  expect((await get('/api/users', { 'if-none-match': etag, accept: 'text/csv' })).status).toBe(200);
  await call('PATCH /api/users/1', { name: 'Bo' });
  expect((await get('/api/users', { 'if-none-match': etag })).status).toBe(200);
});

test.each(['/api/users/1', '/api/users/1/home', '/api/profile'])(
  'If-Match guards %s, and each write gives the new tag',
  async (path) => {
    const { get, call, outcome } = await serveData(DATA);
    const old = (await get(path, { accept: 'text/xml' })).headers.etag;
    const { etag } = (await call(`PATCH ${path}`, { b: 1 }, { 'if-match': `"other", ${old}` })).headers;
    expect((await get(path)).headers.etag).toBe(etag);
    for (const method of ['PUT', 'PATCH', 'DELETE']) {
      for (const tag of [old, `W/${etag}`])
        expect(await outcome(`${method} ${path}`, { c: 1 }, { 'if-match': tag })).toBe('412 precondition_failed');
    }
    expect(await outcome(`DELETE ${path}`, undefined, { 'if-match': '*' })).toBe('204');
  },
);

test('of many writers with one tag, exactly one wins', async () => {
  const { call, folder } = await serveFile(DATA);
  const { etag, location } = (await call('POST /api/users', {})).headers;
  const replies = await Promise.all(
    Array.from({ length: 20 }, (_, n) => call(`PUT ${location}`, { n }, { 'if-match': etag })),
  );
  expect(replies.filter(({ status }) => status === 412)).toHaveLength(19);
  expect(folder.json().users[1].n).toBe(replies.findIndex(({ status }) => status === 204));
});

test('on PUT, If-None-Match: * only creates and If-Match: * only replaces', async () => {
  const { outcome } = await serveData(DATA, { Api: { UpsertOnPut: true } });
  expect(await outcome('PUT /api/users/2', {}, { 'if-match': '*' })).toBe('412 precondition_failed');
  expect(await outcome('PUT /api/users/2', {}, { 'if-none-match': '*' })).toBe('204');
  expect(await outcome('PUT /api/users/2', {}, { 'if-none-match': '*' })).toBe('412 precondition_failed');
});

test('POST /api takes the tag of the export, which changes with any item, and gives the next one', async () => {
  const { get, call, outcome } = await serveData(DATA, { Admin: { Route: 'ops' } });
  const [names, stale] = [(await get('/api')).headers.etag, (await get('/ops/export')).headers.etag];
  await call('PATCH /api/users/1', { name: 'Bo' });
  expect((await get('/api', { 'if-none-match': names })).status).toBe(304);
  for (const tag of [stale, names]) {
    expect(await call('POST /api', { a: [] }, { 'if-match': tag })).toMatchObject({
      status: 412,
      json: { hint: expect.stringContaining('GET /ops/export') },
    });
  }
  const { etag } = (await get('/ops/export')).headers;
  for (const tag of [etag, '*'])
    expect(await outcome('POST /api', { a: [] }, { 'if-none-match': tag })).toBe('412 precondition_failed');
  const replies = await Promise.all([1, 2, 3].map((id) => call('POST /api', { a: [{ id }] }, { 'if-match': etag })));
  expect(replies.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 412, 412]);
  const next = replies.find(({ status }) => status === 200)!.headers.etag;
  expect(await outcome('POST /api', {}, { 'if-match': next, 'if-none-match': stale })).toBe('200');
});

test('Caching.ETag.Enabled turns it all off', async () => {
  const { get, outcome } = await serveData(DATA, { Caching: { ETag: { Enabled: false } } });
  const { status, headers } = await get('/api/users', { 'if-none-match': '*' });
  expect([status, headers.etag]).toEqual([200, undefined]);
  expect(await outcome('PUT /api/users/1', {}, { 'if-match': '"stale"' })).toBe('204');
  expect((await get('/admin/export')).headers.etag).toBeUndefined();
  expect(await outcome('POST /api', {}, { 'if-match': '"stale"' })).toBe('200');
});
