import { expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { serveData, serveFile } from './support/serve.js';

const NOTES = { notes: [{ id: 1, text: 'one' }], shop: {} };
const TEXT = { 'content-type': 'text/plain' };

test('a new collection keeps its ids, added items get free ones, and a replacement is backed up', async () => {
  const { call, json, ids } = await serveFile(NOTES);
  const send = async (query, text) => (await call(`POST /admin/import?${query}`, text, TEXT)).json;
  expect(await send('file=a.yaml', 'tags: [{ id: 5 }]\nconfig: { on: true }')).toEqual({
    imported: { tags: 1, config: null },
    warnings: [],
  });
  await send('file=notes.csv', 'text\ntwo\nthree\n');
  expect([await ids('/api/tags'), await ids('/api/notes')]).toEqual([[5], [1, 2, 3]]);
  await send('file=notes.jsonl&mode=replace', '{"id": 9}\n{"id": 8}\n');
  expect([await ids('/api/notes'), await json('/api/shop')]).toEqual([[9, 8], {}]);
  expect((await json('/admin/backups'))[0].replacedBy).toBe('request');
});

test.each([
  ['', '[]', '400 invalid_body'],
  ['file=../a.json', '[]', '400 invalid_query'],
  ['file=a.json&mode=merge', '[]', '400 invalid_query'],
  ['file=a.json&encoding=klingon', '[]', '400 invalid_query'],
  ['file=a.js', 'export default {}', '415 unsupported_media_type'],
  ['file=a.xlsx', 'PK\x03\x04', '400 invalid_body'],
  ['file=a.json', '{', '400 invalid_json'],
  ['file=a.json', '{}', '400 invalid_body'],
  ['file=a.yaml', 'a: [', '400 invalid_body'],
  ['file=a.json', '{"notes": [{"text": "two"}], "shop": {}}', '400 not_a_collection'],
  ['file=a.json', '{"tags": [{}], "notes": [{"text": 2}]}', '422 schema_violation'],
])('?%s with %j is refused, and changes nothing', async (query, text, expected) => {
  const { outcome, json } = await serveData(NOTES, {
    Schemas: { notes: { properties: { text: { type: 'string' } } } },
  });
  expect([await outcome(`POST /admin/import?${query}`, text, TEXT), await json('/admin/export')]).toEqual([
    expected,
    NOTES,
  ]);
});

test('it needs an operator and a server that may write, and stays in its sandbox', async () => {
  const importOn = (client) => client.outcome('POST /admin/import?file=tags.json', [{ id: 1 }]);
  expect(await importOn(await serveData(NOTES, secured()))).toBe('401 unauthenticated');
  expect(await importOn(await serveData(NOTES, { Api: { ReadOnly: true } }))).toBe('403 read_only');
  const shared = await serveData(NOTES);
  expect([await importOn(inSandbox(shared, 'a')), await shared.json('/admin/export')]).toEqual(['200', NOTES]);
});
