import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inSandbox } from './support/client.js';
import { serveData } from './support/serve.js';

const NOTES = Array.from({ length: 7 }, (_, index) => ({ id: index + 1, rank: index % 3 }));

/** Follows the cursors to the end, and returns the items. `betweenPages` gets the items so far. */
async function walk({ get }, url, betweenPages?) {
  const items: any[] = [];
  for (let cursor = ''; cursor !== undefined;) {
    const page = await get(`${url}&_cursor=${cursor}`);
    expect(page.status).toBe(200);
    items.push(...page.json);
    await betweenPages?.(items);
    cursor = page.headers['x-next-cursor'];
  }
  return items;
}

test.each([
  ['default', '/api'],
  ['json-server', ''],
  ['json-server-1', ''],
])('in the %s dialect, Link leads through a filtered, sorted list to its end', async (Dialect, prefix) => {
  const { get } = await serveData({ notes: NOTES }, { Api: { Dialect } });
  const pages: unknown[] = [];
  for (let url: string | undefined = `${prefix}/notes?rank_ne=1&_sort=-rank&_limit=2&_cursor=&_select=id`; url;) {
    const { json, headers } = await get(url, { origin: 'http://localhost:1' });
    pages.push([
      json.map(({ id }) => Number(id)),
      headers['x-total-count'],
      /x-next-cursor/i.test(headers['access-control-expose-headers']),
    ]);
    url = /<(.*)>; rel="next"/.exec(headers.link)?.[1];
  }
  expect(pages).toEqual([
    [[3, 6], '5', true],
    [[1, 4], '5', true],
    [[7], '5', false],
  ]);
});

test('each item that stays comes exactly once, whatever is added or deleted on the way', async () => {
  const server = await serveData({ notes: [] });
  const value = fc.constantFrom(0, 1, 2.5, 'a', 'A', 'é', true, null, undefined, [1], {});
  const fields = fc.record({ a: value, b: value });
  const sort = fc.constantFrom('', 'a', '-a', 'a,-b', '-b,a', '-id');
  const step = fc.record({ added: fields, deletedIndex: fc.nat(), deletesLast: fc.boolean() });
  const scenario = fc.tuple(
    fc.array(fields, { maxLength: 14, size: 'max' }),
    sort,
    fc.integer({ min: 1, max: 4 }),
    fc.array(step, { maxLength: 4 }),
  );
  await fc.assert(
    fc.asyncProperty(scenario, async ([values, sortText, limit, steps]) => {
      const notes = values.map((item, index) => ({ id: `n${(index * 7) % 17}`, ...item }));
      await server.call('POST /api', { notes });
      const stayingIds = new Set(notes.map(({ id }) => id));
      const pendingSteps = [...steps];
      const items = await walk(server, `/api/notes?_sort=${sortText}&_limit=${limit}`, async (seen) => {
        const next = pendingSteps.shift();
        if (!next) return;
        const id = (next.deletesLast ? seen.at(-1) : notes[next.deletedIndex % notes.length])?.id;
        stayingIds.delete(id);
        await server.call(`DELETE /api/notes/${id}`);
        await server.call('POST /api/notes', next.added);
      });
      const ids = items.map(({ id }) => id);
      expect([new Set(ids).size, [...stayingIds].filter((id) => !ids.includes(id))]).toEqual([ids.length, []]);
    }),
    { numRuns: 40 },
  );
});

test('it pages items with no id or the same id, big numbers, groups, a nested list and a sandbox', async () => {
  const server = await serveData({
    odd: [{ n: 1 }, { id: 1, n: 2 }, { n: 3 }, { id: 1, n: 4 }, { n: 5 }],
    notes: NOTES,
    big: [],
    tags: [{ id: 1, list: [3, 1, 2] }],
  });
  expect((await walk(server, '/api/odd?_limit=1')).map(({ n }) => n)).toEqual([2, 4, 1, 3, 5]);
  await server.call('POST /api/big', '[{"n":4634045604195569666},{"n":4634045604195569665},{"n":4634045604195569667}]');
  expect((await walk(server, '/api/big?_sort=n&_limit=1')).map(({ id }) => id)).toEqual([1, 0, 2]);
  expect((await walk(server, '/api/notes?_group=rank&_limit=2')).map(({ rank }) => rank)).toEqual([0, 1, 2]);
  expect(await walk(server, '/api/tags/1/list?_limit=2')).toEqual([3, 1, 2]);
  const sandbox = inSandbox(server, 'a');
  await sandbox.call('DELETE /api/notes/2');
  expect((await walk(sandbox, '/api/notes?_limit=4')).map(({ id }) => id)).toEqual([1, 3, 4, 5, 6, 7]);
});

test('the result object has the next link', async () => {
  const { json } = await serveData({ notes: NOTES }, { Api: { UseResultObject: true } });
  const first = await json('/api/notes?_cursor=&take=6');
  expect([first.count, await json(first.link.Next)]).toMatchObject([7, { results: [{ id: 7 }], link: { Next: '' } }]);
});

test('a bad cursor, or one with other paging, is a 400 that names the cause', async () => {
  const { get } = await serveData({ notes: NOTES, long: [{ text: 'x'.repeat(5000) }, { text: 'y' }] });
  const cursor = (await get('/api/notes?_cursor=&_limit=1&_sort=rank')).headers['x-next-cursor'];
  const causesByQuery = {
    'notes?_cursor=nonsense': 'is not a cursor',
    [`notes?_sort=rank&_cursor=${cursor.slice(0, -3)}`]: 'is not a cursor',
    [`notes?_sort=-rank&_cursor=${cursor}`]: 'another sort order',
    'notes?_cursor=&_page=2': '_cursor and _page do not go together',
    'notes?_cursor=&_limit=0': '_limit must be a whole number from 1',
    'notes?_cursor=&_cursor=': 'more than once',
    'long?_cursor=&_limit=1&_sort=text': 'longer than 4000 characters',
  };
  for (const [query, cause] of Object.entries(causesByQuery))
    expect(await get(`/api/${query}`)).toMatchObject({ status: 400, json: { detail: expect.stringContaining(cause) } });
});

test('a field named _cursor is still filtered on', async () => {
  const { ids } = await serveData({
    notes: [
      { id: 1, _cursor: 'a' },
      { id: 2, _cursor: 'b' },
    ],
  });
  expect(await ids('/api/notes?_cursor=b')).toEqual([2]);
});
