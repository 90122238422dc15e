import { parse as parseCsv } from 'csv-parse/sync';
import fc from 'fast-check';
import { XMLValidator } from 'fast-xml-parser';
import { describe, expect, test } from 'vitest';
import { JSON_PATCH, MERGE } from './support/client.js';
import { endOf, submit } from './support/jobs.js';
import { serveData, serveFile } from './support/serve.js';

const CSV = { accept: 'text/csv' };
const XML = { accept: 'application/xml' };

test('Accept chooses the format', async () => {
  const { raw } = await serveData({ a: [{ id: 1 }] });
  const cases = [
    [undefined, 'application/json'],
    ['*/*', 'application/json'],
    ['text/json', 'text/json'],
    ['application/json; charset=utf-8; odata=verbose', 'application/json'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8', 'application/json'],
    ['application/json;q=0.5, text/csv;header=present;q=0.9', 'text/csv'],
    ['text/xml, */*', 'text/xml'],
    ['application/*, application/json;q=0', 'application/xml'],
    ['image/png', 'application/problem+json'],
  ];
  for (const [accept, type] of cases) {
    const { headers } = await raw('/api/a', accept ? { accept } : {});
    expect([accept, headers['content-type'].split(';')[0], headers.vary]).toEqual([accept, type, 'Origin, Accept']);
  }
});

test('a 406 comes before the write', async () => {
  const { outcome, json } = await serveData({ a: [] });
  expect(await outcome('POST /api/a', {}, { accept: 'application/pdf' })).toBe('406 not_acceptable');
  expect(await json('/api/a')).toEqual([]);
});

describe('a response with no body needs no negotiation', () => {
  const PDF = { accept: 'application/pdf' };
  const data = { a: [{ id: 1 }, { id: 2 }], one: { n: 1 } };

  test('in REST', async () => {
    const { outcome, json } = await serveData(data);
    expect([
      await outcome('PUT /api/a/1', { n: 1 }, PDF),
      await outcome('PATCH /api/a/1', { m: 2 }, PDF),
      await outcome('DELETE /api/a/2', undefined, PDF),
      await outcome('PUT /api/one', { n: 2 }, PDF),
      await json('/api/a'),
      await outcome('POST /api', { b: [] }, PDF),
      await json('/api'),
    ]).toEqual(['204', '204', '204', '204', [{ id: 1, n: 1, m: 2 }], '200', ['b']]);
  });

  test('for a job that is done or cancelled', async () => {
    const server = await serveData(data, { Jobs: { DelayMs: 0 } });
    const job = await submit(server, 'POST /async/a', {});
    await endOf(server, job);
    expect([
      await server.outcome(`GET ${job}`, undefined, PDF),
      await server.outcome(`DELETE ${job}`, undefined, PDF),
    ]).toEqual(['303', '204']);
  });

  test('but one with a body is refused, before any write', async () => {
    const server = await serveData(data, {
      Documents: [{ Route: 'doc' }],
      Jobs: { DelayMs: 60_000 },
      Limits: { Jobs: 1 },
    });
    const preferring = { ...PDF, prefer: 'return=representation' };
    const outcomes = [
      await server.outcome('GET /api/a', undefined, PDF),
      await server.outcome('POST /api/a', {}, PDF),
      await server.outcome('PUT /api/a/1', { n: 1 }, preferring),
      await server.outcome('DELETE /api/a/1', undefined, preferring),
      await server.outcome('POST /api', {}, preferring),
      await server.outcome('PUT /doc/one', { n: 2 }, PDF),
      await server.outcome('DELETE /async/a/1', undefined, PDF),
      // The queue has room for one job, so this shows that the refused one was not accepted.
      await server.outcome(`GET ${await submit(server, 'POST /async/a', {})}`, undefined, PDF),
    ];
    expect(new Set(outcomes)).toEqual(new Set(['406 not_acceptable']));
    expect(await server.json('/doc')).toEqual(data);
  });
});

test.each(['application/problem+json', MERGE, JSON_PATCH])(
  'a client that accepts only %s gets JSON',
  async (accept) => {
    const settings = { Documents: [{ Route: 'doc' }], Overlays: { Enabled: true, Route: 'overlays' } };
    const { call, get } = await serveData({ a: [{ id: 1 }] }, settings);
    for (const [line, body, status] of [
      ['GET /api/a', undefined, 200],
      ['HEAD /api/a', undefined, 200],
      ['POST /api/a', {}, 201],
      ['POST /async/a', {}, 202],
      ['PUT /doc/b', {}, 201],
      ['PUT /overlays/one', {}, 200],
    ] as const) {
      const response = await call(line, body, { accept });
      expect([line, response.status, response.headers['content-type']]).toEqual([
        line,
        status,
        'application/json; charset=utf-8',
      ]);
    }
    const { etag } = (await get('/api/a/1')).headers;
    expect((await get('/api/a/1', { accept, 'if-none-match': etag })).status).toBe(304);
    expect((await get('/api/a/1', { accept: `${accept}, text/csv;q=0.1` })).text).toBe('id\r\n1\r\n');
  },
);

test('a big number keeps its digits in every format', async () => {
  const { get } = await serveFile('{"as":[{"n":4634045604195569664,"ms":[0.12345678901234567890]}]}');
  expect((await get('/api/as', CSV)).text).toBe('n,ms\r\n4634045604195569664,[0.12345678901234567890]\r\n');
  expect((await get('/api/as', XML)).text).toMatch(/<n>4634045604195569664<\/n>.*>0.12345678901234567890</);
});

describe('CSV', () => {
  test('has the union of all fields, dotted objects, and arrays as JSON', async () => {
    const { get } = await serveData({
      a: [{ id: 1, w: { x: 'a,"b"\n' }, t: ['x'] }, { id: 2, on: false, n: null, e: {}, 'w.x': 'own' }, 7],
      none: [],
    });
    expect((await get('/api/a', CSV)).text).toBe(
      'id,w.x,t,on,n,e,w.x,value\r\n1,"a,""b""\n","[""x""]",,,,,\r\n2,,,false,,{},own,\r\n,,,,,,,7\r\n',
    );
    expect((await get('/api/a/1?fields=id', CSV)).text).toBe('id\r\n1\r\n');
    expect((await get('/api/none', CSV)).text).toBe('');
  });

  test('drops the header on request, or by the setting', async () => {
    const data = { a: [{ id: 1 }] };
    expect((await (await serveData(data)).get('/api/a', { accept: 'text/csv; header=absent' })).text).toBe('1\r\n');
    const { get } = await serveData(data, { Api: { CsvHeader: false } });
    expect([
      (await get('/api/a', CSV)).text,
      (await get('/api/a', { accept: 'text/csv;header=present' })).text,
    ]).toEqual(['1\r\n', 'id\r\n1\r\n']);
  });

  test('keeps formulas as text, and negative numbers as numbers', async () => {
    const { get } = await serveData({
      a: ['=1+1', '+1 555', '-1+2', '@x', '\t=1', ' =1', -5, '-5.5', 'a=b', ''].map((value) => ({ '=key': value })),
    });
    expect(parseCsv((await get('/api/a', CSV)).text).flat()).toEqual([
      "'=key",
      "'=1+1",
      "'+1 555",
      "'-1+2",
      "'@x",
      "'\t=1",
      "' =1",
      '-5',
      '-5.5',
      'a=b',
      '',
    ]);
  });

  test('refuses a table that is too large, and names the limit', async () => {
    const { get } = await serveData({ a: [{ a: 1 }, { b: 1 }, { c: 1 }] }, { Limits: { CsvCells: 8 } });
    expect(await get('/api/a', CSV)).toMatchObject({
      status: 400,
      json: { code: 'response_too_large', hint: expect.stringContaining('Limits.CsvCells') },
    });
  });
});

describe('XML', () => {
  test('has the plural outside and the singular inside', async () => {
    const { get, call } = await serveData({
      families: [{ id: 1, children: [{ id: 2 }], note: null }],
      settings: { a: '<&>' },
    });
    const family = '<family><id>1</id><children><child><id>2</id></child></children><note></note></family>';
    expect((await get('/api/families', XML)).text).toBe(`<families>${family}</families>`);
    expect((await get('/api/families/1', XML)).text).toBe(family);
    expect((await get('/api/families/1/children/2', XML)).text).toBe('<child><id>2</id></child>');
    expect((await get('/api/settings', XML)).text).toBe('<settings><a>&lt;&amp;&gt;</a></settings>');
    expect((await call('POST /api/families', {}, XML)).text).toBe('<family><id>2</id></family>');
  });

  test('escapes what XML cannot hold, reversibly', async () => {
    const { get } = await serveData({
      a: { 'first name': '\u0001\r', '2fa': '_x0001_', '#text': ']]>', '': '😀', größe: 1 },
    });
    expect((await get('/api/a', XML)).text).toBe(
      '<a><first_x0020_name>_x0001_&#13;</first_x0020_name><_x0032_fa>_x005F_x0001_</_x0032_fa><_x0023_text>]]&gt;</_x0023_text><_>😀</_><größe>1</größe></a>',
    );
  });

  test('is well-formed for any keys and values', async () => {
    const items = fc.sample(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), 300);
    const { text } = await (await serveData({ items })).get('/api/items', XML);
    expect(XMLValidator.validate(text)).toBe(true);
    expect(text).not.toMatch(/[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u);
  });
});
