import { expect, test } from 'vitest';
import { serveData } from './support/serve.js';

const pets = [
  { id: 1, tag: 'CAT', birthAt: '2013-01-05T10:00:00Z', grade: 1, n: 2n ** 63n },
  { id: 2, tag: 'DOG', birthAt: '2013-03-31T23:30:00Z', grade: '4' },
  { id: 3, tag: 'CAT', birthAt: '2013-01-20', grade: 2, n: 1 },
  { id: 4, birthAt: 'soon' },
];

test('a group is a row, in first-seen order, which is then sorted, sliced and selected', async () => {
  const { json, get } = await serveData({ pets });
  expect(await json('/api/pets?_group=tag&_group=birthAt.year,birthAt.month')).toEqual([
    { id: 'tag=CAT&birthAt=2013-01-01T00%3A00%3A00.000Z', tag: 'CAT', birthAt: '2013-01-01T00:00:00.000Z', count: 2 },
    { id: 'tag=DOG&birthAt=2013-03-01T00%3A00%3A00.000Z', tag: 'DOG', birthAt: '2013-03-01T00:00:00.000Z', count: 1 },
    { id: 'tag=null&birthAt=null', tag: null, birthAt: null, count: 1 },
  ]);
  expect(await get('/api/pets?id_lt=4&_group=tag&_sort=count&take=1&fields=tag')).toMatchObject({
    json: [{ tag: 'DOG' }],
    headers: { 'x-total-count': '2' },
  });
  expect((await get('/api/pets?_group=count')).status).toBe(400);
});

test.each([
  ['UTC', 'year', '2024-01-01T00:00'],
  ['UTC', 'quarter', '2024-01-01T00:00'],
  ['UTC', 'week', '2024-03-31T00:00'],
  ['UTC', 'isoWeek', '2024-03-25T00:00'],
  ['UTC', 'day', '2024-03-31T00:00'],
  ['UTC', 'hour', '2024-03-31T22:00'],
  ['UTC', 'min', '2024-03-31T22:10'],
  ['UTC', 'second', '2024-03-31T22:10:05'],
  ['Europe/Berlin', 'quarter', '2024-03-31T22:00'],
  ['Europe/Berlin', 'week', '2024-03-30T23:00'],
  ['Europe/Berlin', 'year', '2023-12-31T23:00'],
  ['Asia/Kolkata', 'hour', '2024-03-31T21:30'],
  ['America/New_York', 'month', '2024-03-01T05:00'],
  ['Asia/Beirut', 'week', '2024-03-30T22:00'],
])('in %s, the %s starts at %s', async (TimeZone, unit, start) => {
  const { json } = await serveData({ a: [{ at: '2024-03-31T22:10:05.5Z' }] }, { Api: { TimeZone } });
  expect((await json(`/api/a?_group=at.${unit}`))[0].at).toBe(new Date(`${start}Z`).toISOString());
});

test('metrics come from the settings, or from code, and keep every digit', async () => {
  const ids = (items) => items.map((item) => item.id++);
  const { get, json } = await serveData(
    { pets },
    { Aggregations: { pets: { grade: 'AVG', n: 'sum', birthAt: 'max', ids } } },
  );
  expect((await get('/api/pets?_group=tag&fields=grade,n,birthAt,ids')).text).toBe(
    '[{"grade":1.5,"n":9223372036854775809,"birthAt":"2013-01-20","ids":[1,3]},{"grade":4,"n":0,"birthAt":"2013-03-31T23:30:00Z","ids":[2]},{"grade":null,"n":0,"birthAt":"soon","ids":[4]}]',
  );
  expect(await json('/api/pets?fields=id&take=1')).toEqual([{ id: 1 }]);
});

test.each([
  [{ Api: { TimeZone: 'Mars' } }, 'Api.TimeZone must be a zone'],
  [{ Aggregations: { pets: { a: 'median' } } }, 'must be avg, sum, min or max'],
])('%j stops the start', async (settings, message) => {
  await expect(serveData({}, settings)).rejects.toThrow(message);
});

test('a number and its text are one group, and a misspelt unit is refused', async () => {
  const { json } = await serveData({ a: [{ n: 1, at: '2024-01-01' }, { n: '1' }] });
  expect([await json('/api/a?_group=n'), (await json('/api/a?_group=at.months')).hint]).toEqual([
    [{ id: 'n=1', n: 1, count: 2 }],
    'Did you mean "month"?',
  ]);
});

test('a sum of decimals is exact', async () => {
  const { json } = await serveData(
    {
      fees: [
        { of: 'a', n: 0.1 },
        { of: 'a', n: 0.2 },
      ],
    },
    { Aggregations: { fees: { n: 'sum' } } },
  );
  expect(await json('/api/fees?_group=of')).toMatchObject([{ n: 0.3 }]);
});
