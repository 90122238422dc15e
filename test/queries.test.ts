import { describe, expect, test } from 'vitest';
import { serveData, serveFile } from './support/serve.js';

const users = [
  {
    id: 1,
    name: 'ada',
    age: 40,
    tel: '0123',
    score: '9',
    on: true,
    note: null,
    tags: ['a', 'b'],
    joined: '2014-12-31T23:00:00 -02:00',
    jobs: [{ at: { city: 'London' } }, { at: { city: 'Oslo' } }],
    sort: 'x',
    first_name: 'A',
  },
  {
    id: 2,
    name: 'Bo',
    age: 25,
    tel: '123',
    score: '10',
    on: false,
    tags: [],
    joined: '2014-12-31',
    'a.b': 1,
    size_lt: 5,
    size: 1,
  },
  {
    id: 3,
    name: 'Élan',
    age: 40,
    tel: 123,
    score: 'n/a',
    note: 'null',
    tags: ['b'],
    joined: '2/1/2015',
    jobs: [{ at: { city: 'Paris' } }],
  },
  { id: 4, name: 'Zed, Jr' },
];
const where = (condition) => `_where=${encodeURIComponent(JSON.stringify(condition))}`;

test('filters and sorts', async () => {
  const { ids } = await serveData({ users });
  const cases: [string, number[]][] = [
    ['age=40', [1, 3]],
    ['age=40.0&name=ada', [1]],
    ['id=3&id=1', [1, 3]],
    ['name=ADA', []],
    ['tel=123', [2, 3]],
    ['on=false', [2]],
    ['note=null', [1, 3]],
    ['unknown=1', []],
    ['_=12345', [1, 2, 3, 4]],
    ['sort:eq=x', [1]],
    ['first_name=A', [1]],
    ['size_lt=5', [2]],
    ['size:lt=1', []],
    ['a.b=1', [2]],
    ['tags=b', [1, 3]],
    ['tags.1=b', [1]],
    ['jobs.at.city=Oslo', [1]],
    ['age_ne=40', [2]],
    ['id_ne=1&id_ne=2', [3, 4]],
    ['age_gte=25&age:lt=40', [2]],
    ['score_gt=9', [2]],
    ['name_lte=bo', [1]],
    ['name_gt=Bo&name_lt=f', [3]],
    ['joined_lt=1/1/2015', [2]],
    ['joined_gte=2015', [1, 3]],
    ['joined_gte=2015-01-01T03:00:00+02:00', [1, 3]],
    ['joined_gt=2015-01-01T03:00:00+02:00', [3]],
    ['id_in=4,2,9', [2, 4]],
    ['name_like=^(?!a).*O', [2]],
    ['age_like=^4', [1, 3]],
    ['name_contains=LA', [3]],
    ['name_contains=.', []],
    ['name_startsWith=é', [3]],
    ['name:endsWith=JR', [4]],
    ['q=LONDON', [1]],
    ['_text=40&name=ada', [1]],
    ['q=city', []],
    ['q=', [1, 2, 3, 4]],
    [where({ or: [{ age: { lt: 30 } }, { jobs: { at: { city: { eq: 'Paris' } } } }] }), [2, 3]],
    [`${where({ and: [{ age: { gt: 20, lte: 40 } }, { tags: 'b' }] })}&id_ne=1`, [3]],
    [where({ name: { in: ['Zed, Jr', 'Bo'] } }), [2, 4]],
    [where({ note: { eq: null } }), [1]],
    [where({ age: { or: [{ eq: 25 }, { gt: 99 }] } }), [2]],
    [where({ or: [] }), []],
    ['sort=age', [1, 3, 2, 4]],
    ['sort=+age,name', [2, 3, 1, 4]],
    ['sort=%2Bname', [1, 2, 3, 4]],
    ['_sort=-age&_sort=-id', [3, 1, 2, 4]],
    ['_sort=age,id&_order=asc,DESC', [2, 3, 1, 4]],
    ['_sort=-jobs.at.city', [3, 1, 2, 4]],
    ['sort=id&take=2', [4, 3]],
  ];
  for (const [query, expected] of cases) expect([query, await ids(`/api/users?${query}`)]).toEqual([query, expected]);
});

test('a bad query is 400, also on an empty collection', async () => {
  const { get } = await serveData({ users, none: [] });
  const bad = [
    'skip=-1',
    'take=1.5',
    'take=',
    'limit=x',
    'page=0',
    '_page=0',
    'skip=1&limit=1',
    '_page=1&take=1',
    'take=1&take=2',
    'name_like=(',
    'joined_lt=31/1/2015',
    '_order=up',
    '_embed=nothing',
    'q=%',
    '_where={',
    '_where=[]',
    where({ or: {} }),
    where({ age: { gt: [] } }),
  ];
  for (const query of bad) {
    for (const name of ['users', 'none'])
      expect([query, (await get(`/api/${name}?${query}`)).status]).toEqual([query, 400]);
  }
  expect((await get(`/api/users?${where({ age: { above: 1 } })}`)).json.detail).toBe(
    'In _where, "above" is neither an operator nor a field of "age".',
  );
});

test('a regular expression that never ends is stopped', async () => {
  const { get, ids } = await serveData({ a: [{ id: 1, text: `${'a'.repeat(60)}!` }] }, { Limits: { RegexMs: 100 } });
  expect((await get('/api/a?text_like=^(a%2B)%2B$')).json).toMatchObject({
    code: 'regex_too_slow',
    hint: expect.stringContaining('Limits.RegexMs'),
  });
  expect(await ids('/api/a?text=x&text_like=^(a%2B)%2B$')).toEqual([]);
});

test('big numbers work as ids, in filters and in sorts', async () => {
  const { get } = await serveFile('{"a":[{"id":4634045604195569665},{"id":4634045604195569664},{"id":5}]}');
  const exact = '{"id":4634045604195569664}';
  expect((await get('/api/a/4634045604195569664')).text).toBe(exact);
  for (const query of [
    'id=4634045604195569664',
    'id_gt=5&id_lt=4634045604195569665',
    '_sort=id&skip=1&take=1',
    '_where={"id":{"eq":4634045604195569664}}',
  ]) {
    expect((await get(`/api/a?${query}`)).text).toBe(`[${exact}]`);
  }
});

test('fields and _select', async () => {
  const { json } = await serveData({ users, mixed: [1, { a: 1, b: 2 }] });
  expect(await json('/api/users?fields=age,name&take=1')).toEqual([{ name: 'ada', age: 40 }]);
  expect(await json('/api/users/1?_select=jobs.at.city&_select=age')).toEqual({ id: 1, age: 40, jobs: users[0].jobs });
  expect(await json('/api/users/4?_select=-name,-id')).toEqual({ id: 4 });
  expect((await json('/api/users/3?_select=-jobs.at.city')).jobs).toEqual([{ at: {} }]);
  expect(await json('/api/users/2?fields=a.b')).toEqual({ 'a.b': 1 });
  expect(await json('/api/mixed?fields=a')).toEqual([1, { a: 1 }]);
});

test('nested and related lists take the same parameters', async () => {
  const { get, ids } = await serveData({
    posts: [{ id: 1, parts: users }],
    comments: users.map((user) => ({ ...user, postId: user.id === 1 ? 2 : 1 })),
  });
  expect(await ids('/api/posts/1/parts?age=40&sort=id')).toEqual([3, 1]);
  expect(await get('/api/posts/1/comments?age_gt=1&take=1')).toMatchObject({
    json: [{ id: 2 }],
    headers: { 'x-total-count': '2' },
  });
});

describe('relations', () => {
  const data = {
    people: [{ id: 1 }],
    categories: [{ id: 1 }],
    posts: [
      { id: 1, personId: '1', categoryId: 1 },
      { id: 2, personId: 9 },
    ],
    comments: [
      { id: 1, postId: '1' },
      { id: 2, postId: 1 },
      { id: 3, postId: '01' },
    ],
  };

  test('embed children and parents, on lists and items, and leave the data alone', async () => {
    const { json } = await serveData(data);
    expect(await json('/api/posts?_embed=comments,category&_expand=person')).toEqual([
      { ...data.posts[0], comments: data.comments.slice(0, 2), category: { id: 1 }, person: { id: 1 } },
      { ...data.posts[1], comments: [] },
    ]);
    expect(await json('/api/categories/1?_populate=posts&fields=posts.id')).toEqual({ posts: [{ id: 1 }] });
    expect(await json('/api/posts')).toEqual(data.posts);
  });

  test('follow Api.ForeignKeySuffix, and names with no plural', async () => {
    const { json } = await serveData(
      { staff: [{ id: 1 }], shifts: [{ id: 5, staff_id: 1 }] },
      { Api: { ForeignKeySuffix: '_id' } },
    );
    expect((await json('/api/staff/1?_embed=shifts')).shifts).toHaveLength(1);
    expect((await json('/api/shifts/5?_embed=staff')).staff).toEqual({ id: 1 });
  });
});

describe('paging', () => {
  const items = (length) => Array.from({ length }, (_, id) => ({ id }));

  test.each([
    ['skip=7&take=4', 7, 4, 'prev skip=3&take=4, next skip=11&take=4, first skip=0&take=4, last skip=16&take=4'],
    [
      'offset=2&limit=17',
      2,
      17,
      'prev offset=0&limit=2, next offset=19&limit=17, first offset=0&limit=17, last offset=3&limit=17',
    ],
    ['page=1&per_page=17', 0, 17, 'next page=2&per_page=17, last page=2&per_page=17'],
    ['page=2&per_page=17', 17, 3, 'prev page=1&per_page=17, first page=1&per_page=17'],
    ['_page=2', 10, 10, 'prev _page=1&_per_page=10, first _page=1&_per_page=10'],
    ['_page=1&_limit=15', 0, 15, 'next _page=2&_limit=15, last _page=2&_limit=15'],
    ['_start=0&_end=5', 0, 5, 'next _start=5&_end=10, last _start=15&_end=20'],
    ['_offset=19', 19, 1, 'prev _offset=0&_limit=19, first _offset=0&_limit=512'],
    [
      'id:gte=0&take=19&sort=+id',
      0,
      19,
      'next id:gte=0&sort=+id&skip=19&take=19, last id:gte=0&sort=+id&skip=1&take=19',
    ],
    ['take=0', 0, 0, ''],
  ])('%s', async (query, first, count, links) => {
    const { get, origin } = await serveData({ items: items(20) });
    const { json, headers } = await get(`/api/items?${query}`);
    expect(json).toEqual(items(20).slice(first, first + count));
    expect(headers['x-total-count']).toBe('20');
    expect(headers.link.replaceAll(`<${origin}/api/items?`, '<').replaceAll(/<(.*?)>; rel="(\w+)"/g, '$2 $1')).toBe(
      links,
    );
  });

  test('gives 512 items by default', async () => {
    expect(await (await serveData({ items: items(600) })).json('/api/items')).toHaveLength(512);
  });

  test('links follow a proxy, and cannot be broken out of', async () => {
    const { raw } = await serveData({ items: items(2) });
    const forwarded = await raw('/api/items?take=1&_=<">', {
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'shop.test, inner',
    });
    expect(forwarded.headers.link).toContain('<https://shop.test/api/items?_=%3C%22%3E&skip=1&take=1>; rel="next"');
    const odd = await raw('/api/items?take=1', { host: 'dev.test:81', 'x-forwarded-host': 'a>; rel="x"' });
    expect(odd.headers.link).toMatch(/^<http:\/\/dev.test:81\/api/);
  });

  test('a long query does not make the headers too large for the client', async () => {
    const { headers } = await (
      await serveData({ items: items(9) })
    ).get(`/api/items?skip=1&take=1&_=${'x'.repeat(9000)}`);
    expect(headers.link.match(/rel="\w+"/g)).toEqual(['rel="next"']);
  });

  test('Api.UseResultObject wraps a list', async () => {
    const { json, get, origin } = await serveData({ items: items(3) }, { Api: { UseResultObject: true } });
    const previous = `${origin}/api/items?page=1&per_page=2`;
    expect(await json('/api/items?page=2&per_page=2')).toEqual({
      results: [{ id: 2 }],
      link: { Prev: previous, Next: '', First: previous, Last: '' },
      count: 3,
      page: 2,
      per_page: 2,
    });
    expect(await json('/api/items')).toMatchObject({ skip: 0, take: 512 });
    expect((await get('/api/items', { accept: 'text/csv' })).text).toBe('id\r\n0\r\n1\r\n2\r\n');
  });
});

test.each([
  ['id[]=1&id[]=3', [1, 3]],
  ['id[0]=2&id[1]=3', [2, 3]],
  ['id[gte]=2', [2, 3]],
  ['ok=True', [1]],
  ['at_lt=2024/01/01', [2]],
  ['sort=id&_order=asc', [1, 2, 3]],
  ['a[]=x', [3]],
  ['dc:title=x', []],
  ['id:gtt=1', undefined],
  ['id[gtt]=1', undefined],
])('the spelling %s of other clients gives %j', async (query, ids) => {
  const { get } = await serveData({
    a: [
      { id: 1, ok: true, at: '2024-01-31T10:00:00Z' },
      { id: 2, at: '12/1/2023' },
      { id: 3, 'a[]': 'x' },
    ],
  });
  const { status, json } = await get(`/api/a?${query}`);
  expect(status === 400 ? undefined : json.map(({ id }) => id)).toEqual(ids);
});
