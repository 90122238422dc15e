import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { JSON_PATCH } from './support/client.js';
import { serve, serveData, serveFile } from './support/serve.js';

const FORM = 'application/x-www-form-urlencoded';
const TEXT = '{"name":"Zoë €"}';
const nested = (levels) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`;

function multipart(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries<any>(fields)) form.set(name, value);
  return form;
}

test.each([
  ['text/json', TEXT],
  ['Application/JSON; charset="UTF-8"', `\ufeff${TEXT}`],
  ['application/vnd.shop+json', TEXT],
  ['application/json; charset=utf-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['application/json; charset=windows-1252', Buffer.from('{"name":"Zo\xeb \x80"}', 'latin1')],
  [FORM, ` ${TEXT}`],
  [FORM, 'name=Zo%C3%AB+%E2%82%AC'],
  [`${FORM}; charset=windows-1252`, 'name=Zo%EB+%80'],
  [undefined, multipart({ name: 'Zoë €' })],
])('a body of the type %s is read (%#)', async (type, body) => {
  const { call, json } = await serveData({});
  await call('POST /api/users', body, type ? { 'content-type': type } : {});
  expect(await json('/api/users')).toEqual([{ id: 0, name: 'Zoë €' }]);
});

test('form values stay text, and a repeated name is an array', async () => {
  const { call, get } = await serveData({});
  await call('POST /api/a', 'id=&tel=0123&tag=a&tag=b&off=5%&__proto__=x', { 'content-type': FORM });
  expect((await get('/api/a/0')).text).toBe('{"id":0,"tel":"0123","tag":["a","b"],"off":"5%","__proto__":"x"}');
});

test('a body that cannot be read never empties an item', async () => {
  const { outcome, json } = await serveData({ a: [{ id: 1, keep: true }] });
  const cases = [
    ['text/plain', TEXT, '415 unsupported_media_type'],
    ['application/xml', '<a/>', '415 unsupported_media_type'],
    ['', TEXT, '415 unsupported_media_type'],
    ['application/json; charset=klingon', TEXT, '415 unsupported_media_type'],
    ['multipart/form-data; boundary=x', 'junk', '400 invalid_body'],
    [undefined, undefined, '400 invalid_body'],
    ['application/json', '', '400 invalid_body'],
    ['application/json', ' ', '400 invalid_json'],
    ['application/json', '{"a":1,}', '400 invalid_json'],
    ['application/json', Buffer.from('{"a":"\xe9"}', 'latin1'), '400 invalid_encoding'],
    [FORM, '{"a": "b=c"', '400 invalid_json'],
    [FORM, `'{"a": "b=c"}'`, '400 invalid_json'],
    [FORM, 'a=%E9', '400 invalid_encoding'],
  ];
  for (const [type, body, expected] of cases) {
    expect([type, await outcome('PUT /api/a/1', body, type === undefined ? {} : { 'content-type': type })]).toEqual([
      type,
      expected,
    ]);
  }
  expect(await json('/api/a')).toEqual([{ id: 1, keep: true }]);
});

test('PATCH as plain JSON is 415, and says what to send', async () => {
  const { call } = await serveData({ a: [{ id: 1 }] });
  const { status, headers, json } = await call('PATCH /api/a/1', { b: 1 }, { 'content-type': 'application/json' });
  expect([status, headers['accept-patch']]).toEqual([
    415,
    'application/merge-patch+json, application/json+merge-patch, application/json-patch+json',
  ]);
  expect(json.hint).toContain('application/merge-patch+json');
  expect(json.hint).toContain('Api.PlainJsonPatch');
});

test('each limit refuses, and names its setting', async () => {
  const { call } = await serveFile(
    { a: [{ id: 1, list: [1] }] },
    { settings: { Limits: { BodyBytes: 5000, PatchGrowthBytes: 1000, Depth: 5, FileBytes: 2000 } } },
  );
  const refusal = async (...request: [any, any, any?]) => {
    const { status, json } = await call(...request);
    return `${status} ${/Limits\.\w+/.exec(json.hint)?.[0]}`;
  };
  const large = JSON.stringify({ text: 'x'.repeat(6000) });
  const copies = Array.from({ length: 3 }, () => ({ op: 'copy', from: '/text', path: '/list/-' }));
  expect(await refusal('POST /api/a', large)).toBe('413 Limits.BodyBytes');
  expect(await refusal('POST /api/a', gzipSync(large), { 'content-encoding': 'gzip' })).toBe('413 Limits.BodyBytes');
  expect(
    await refusal('PATCH /api/a/1', [{ op: 'add', path: '/text', value: 'x'.repeat(400) }, ...copies], {
      'content-type': JSON_PATCH,
    }),
  ).toBe('413 Limits.PatchGrowthBytes');
  expect(await refusal('POST /api/a', nested(6))).toBe('400 Limits.Depth');
  expect(await refusal('POST /api/a/1/list', nested(4))).toBe('400 Limits.Depth');
  expect(await refusal('POST /api/a', { text: 'x'.repeat(3000) })).toBe('413 Limits.FileBytes');
});

test('the deepest body that is accepted can be served in each format, and read back from the file', async () => {
  const first = await serveFile({});
  expect([await first.outcome('POST /api/a', nested(200)), await first.outcome('POST /api/a', nested(201))]).toEqual([
    '201',
    '400 too_deep',
  ]);
  await first.server.close();
  const { get } = await serve({ source: first.folder.path() });
  for (const accept of ['application/json', 'text/csv', 'text/xml'])
    expect((await get('/api/a/0', { accept })).status).toBe(200);
});
