import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { postsOf } from '../bench/posts.js';
import { inSandbox } from './support/client.js';
import { JOURNAL } from './support/folder.js';
import { serveData, serveFile } from './support/serve.js';

const VALUES = ['a', 'B', 'b', 'é', 1, 2.5, true, null, undefined, ['c'], {}];

test.each(['', 'sandbox'])('a sort index gives what a plain sort gives, through any writes (%s)', async (sandbox) => {
  const value = fc.constantFrom<any>(...VALUES);
  const write = fc.record({
    method: fc.constantFrom('POST', 'PUT', 'DELETE'),
    id: fc.integer({ min: 1, max: 30 }),
    value,
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(value, { minLength: 25, maxLength: 30 }),
      fc.array(write, { maxLength: 12 }),
      async (values, writes) => {
        const server = await serveData({
          items: values.map((v, index) => ({ id: index + 1, v })),
          copies: [{ id: 1 }],
        });
        const { call, get, ids } = inSandbox(server, sandbox);
        for (const { method, id, value: v } of writes) {
          await call(
            method === 'POST' ? 'POST /api/items' : `${method} /api/items/${id}`,
            method === 'DELETE' ? undefined : { v },
          );
          // A list that is sorted only once, as each of these copies is, gets no index.
          for (const query of ['_sort=v&_start=3&_limit=20', '_sort=-v&id_gte=5']) {
            await call('PUT /api/copies/1', { list: (await get('/api/items')).json });
            expect(await ids(`/api/items?${query}`)).toEqual(await ids(`/api/copies/1/list?${query}`));
          }
        }
        const byCursor: number[] = [];
        for (let cursor: string | undefined = ''; cursor !== undefined;) {
          const { json, headers } = await get(`/api/items?_sort=v&_limit=4&_cursor=${cursor}`);
          byCursor.push(...json.map(({ id }) => id));
          cursor = headers['x-next-cursor'];
        }
        expect(byCursor).toEqual(await ids('/api/items?_sort=v,id'));
        await server.server.close();
      },
    ),
    { numRuns: 6 },
  );
});

test('a list that is sent again has the same text and ETag, and follows each write', async () => {
  const { get, call } = await serveData({ posts: postsOf(50) });
  const read = async (headers = {}) => {
    const {
      text,
      headers: { etag },
    } = await get('/api/posts', headers);
    return { text, etag };
  };
  const first = await read();
  expect([await read(), await read(), (await read({ accept: 'text/csv' })).text.slice(0, 3)]).toEqual([
    first,
    first,
    'id,',
  ]);
  await call('PATCH /api/posts/30', { title: 'Zoë' });
  const changed = await read();
  expect([JSON.parse(changed.text)[29].title, changed.etag === first.etag, await read()]).toEqual([
    'Zoë',
    false,
    changed,
  ]);
});

describe('a reset of large data', () => {
  const data = { posts: postsOf(6000), profile: { name: 'Ada' } };

  test('saves only what differs, and brings back the same file, ids and index results', async () => {
    const { call, ids, folder, server } = await serveFile(data);
    const original = folder.read();
    const sorted = [await ids('/api/posts?_sort=title'), await ids('/api/posts?_sort=title')];
    await call('POST /api/posts', { title: 'a' });
    await call('PATCH /api/posts/7', { title: 'a' });
    await call('PUT /api/profile', { name: 'Bo' });
    await call('POST /api/tags', {});
    await server.reset();
    expect(folder.has(JOURNAL) ? folder.read(JOURNAL).length : 0).toBeLessThan(5000);
    expect([await ids('/api/posts?_sort=title'), (await call('POST /api/posts', {})).json.id]).toEqual([
      sorted[0],
      6001,
    ]);
    await server.reset();
    await server.close();
    expect(folder.read()).toBe(original);
  });

  test.each([1, 5990, 6000])('brings back the deleted item %i in its place', async (id) => {
    const { call, json, server } = await serveData(data);
    await call(`DELETE /api/posts/${id}`);
    await server.reset();
    expect(await json('/admin/export')).toEqual(data);
  });
});
