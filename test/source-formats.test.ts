import { describe, expect, test } from 'vitest';
import { startBackend } from './support/backend.js';
import { inSandbox } from './support/client.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

/** Serves one file, and returns its client with the warnings. */
async function serveSource(name, content, options = {}) {
  const folder = folderWith({ [name]: content });
  const warnings: string[] = [];
  const client = await serve({ source: folder.path(name), onWarning: (text) => warnings.push(text), ...options });
  return { ...client, folder, warnings };
}

const readRows = async (content, name = 'rows.csv') => (await serveSource(name, content)).json('/api/rows');
const readColumn = async (separator, ...cells) =>
  (await readRows(`id${separator}x\n${cells.map((cell, index) => `${index}${separator}${cell}\n`).join('')}`)).map(
    ({ x }) => x,
  );

describe('CSV', () => {
  const ROWS = [
    { id: 1, name: 'Pen, blue', price: 1.5, zip: '01067' },
    { id: 2, name: 'Café "Nord"\nAnnex', price: 1200, zip: '80331' },
  ];
  const TEXT = 'id,name,price,zip\n1,"Pen, blue",1.5,01067\n2,"Café ""Nord""\nAnnex",1200,80331\n';
  const SEMICOLONS = 'ID;name;price;zip\r\n1;Pen, blue;1,50;01067\r\n2;"Café ""Nord""\r\nAnnex";1.200,00;80331\r\n';

  test.each([
    ['commas', TEXT],
    ['semicolons and decimal commas', SEMICOLONS],
    ['a sep= line', `sep=;\r\n${SEMICOLONS}`],
    ['tabs in UTF-16', Buffer.from(`\uFEFF${SEMICOLONS.replaceAll(';', '\t')}`, 'utf16le')],
    ['bars and old Mac line ends', SEMICOLONS.replaceAll(';', '|').replaceAll('\r\n', '\r')],
    [
      'titles, empty rows and a note',
      `\uFEFFStock, May;;;\r\nExported:;today;;\r\n;;;\r\n${SEMICOLONS};;;\r\nTwo rows;;;\r\n`,
    ],
    ['Ctrl+Z at the end', `${TEXT}\x1a\r\n`],
    ['a row of sums', `${TEXT}Total,,1201.5,\n`],
    ['a Markdown fence', `\`\`\`csv\n${TEXT}\`\`\`\n`],
    ['an unpadded title', `Stock list\n${TEXT}\n\n`],
    [
      'spaces and empty columns',
      'id, name, price, zip,,\n1, "Pen, blue", 1.5, ="01067",,\n2, "Café ""Nord""\nAnnex", "1,200.00", 80331,,',
    ],
  ])('with %s gives the same items', async (_, content) => {
    expect(await readRows(content)).toEqual(ROWS);
  });

  test.each([
    [',', ['1', '', '-2.50', '1.5E+20'], [1, null, -2.5, 1.5e20]],
    [',', ['TRUE', 'false'], [true, false]],
    [',', ['007', '8'], ['007', '8']],
    [',', ['+4930123', '1'], ['+4930123', '1']],
    [',', ['1', 'n/a'], ['1', 'n/a']],
    [',', ['2024-03-01', '01/02/2024'], ['2024-03-01', '01/02/2024']],
    [';', ['01.02.2024', '1.2'], ['01.02.2024', '1.2']],
    [';', ['192.168.100.200'], ['192.168.100.200']],
    [',', ['555 123 456'], ['555 123 456']],
    [',', ['1.234'], [1.234]],
    [';', ['1.234', '2,5'], [1234, 2.5]],
    [';', ['1\u00a0234,5', '\u22123'], [1234.5, -3]],
    [',', ['5" nail', '$5'], ['5" nail', '$5']],
    [',', ['a\x1ab', 'c'], ['a\x1ab', 'c']],
    ['\t', ['', 'a'], [null, 'a']],
  ])('with the separator %j, a column of %j is %j', async (separator, cells, values) => {
    expect(await readColumn(separator, ...cells)).toEqual(values);
  });

  test('a long number keeps its digits, and rows without an id column are numbered', async () => {
    const { get } = await serveSource('rows.csv', 'card\n4634045604195569665\n\n7\n');
    expect((await get('/api/rows')).text).toBe('[{"id":1,"card":4634045604195569665},{"id":2,"card":7}]');
  });

  test('our own export reads back', async () => {
    const rows = [
      { id: 1, text: '=SUM(A1)', tags: ['a', 'b'], address: { city: 'Oslo', geo: { lat: -1.5 } }, ok: true },
      { id: 2, text: 'a;b', tags: [], address: null, ok: false },
    ];
    const { get } = await serveData({ rows });
    expect(await readRows((await get('/api/rows', { accept: 'text/csv' })).text)).toEqual(rows);
  });

  test('a cell that makes a column of numbers text gets a warning', async () => {
    const { warnings } = await serveSource('rows.csv', 'price\n1\nn/a\n3\n');
    expect(warnings).toEqual([
      expect.stringContaining(':3: "n/a" is not a number, so the whole column "price" is text.'),
    ]);
  });

  test.each([
    ['price;x\n3,50;52.520\n', [52_520], /:2: "52.520" in the column "x" is read as thousands/],
    ['x\n1.1\n1.10\n', [1.1, 1.1], /:3: "1.10" and "1.1" are one number/],
    ['x,n\nA,5\nB,7\nTotal,12\n', ['A', 'B'], /:4: "Total" is taken for a total/],
    ['x;n\nA;0,10\nB;0,20\nSumme;0,30\n', ['A', 'B'], /:4: "Summe" is taken for a total/],
    ['x\tn\n55" TV\t1\n"Big" one\t2\n', ['55" TV', '"Big" one'], /all quotes are read as typed/],
  ])('%j is read with a warning', async (content, values, warning) => {
    const { json, warnings } = await serveSource('rows.csv', content);
    expect((await json('/api/rows')).map(({ x }) => x)).toEqual(values);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  test('dotted ids stay text, and Total is a name if its row holds no sum', async () => {
    expect(await readRows('ID\n1.1\n1.10\n')).toEqual([{ id: '1.1' }, { id: '1.10' }]);
    expect(await readRows('brand,n\nShell,5\nTotal,7\n')).toHaveLength(2);
  });

  test('a row that is left out gets a warning', async () => {
    const { warnings, ids } = await serveSource(
      'rows.csv',
      'Stock\nid,name,size\n1,a,2\nid,name,size\n2,b,3\n\nThe end\n',
    );
    expect(await ids('/api/rows')).toEqual([1, 2]);
    expect(warnings).toEqual(
      [/:1: "Stock" is taken for a title/, /:4: .* repeated header/, /:7: .* a note/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
  });

  test.each([
    ['id;price\n1;1,234\n', /rows\.csv:2: "1,234" in the column "price" could have decimals or/],
    ['id;price\n1;1.234\n', /"1\.234" in the column "price"/],
    ['a;b,c\nd;e,f\n', /both ";" and "," could be the separator/],
    ['1,Pen,2\n2,Ink,3\n', /:1: "1" looks like data/],
    ['id,name\n1,a\n2,b\n3,Pen, blue\n', /:4: the row has 3 cells, but the header names 2/],
    ['id,name,name\n1,a,b\n', /two columns are named "name"/],
    ['id,name\n1,"open\n2,b\n', /a quote is never closed/],
    ['id,name\n1,"Big" one\n', /:2: a cell goes on after its closing quote/],
    [Buffer.from('id,name\n1,Caf\xe9\n', 'latin1'), /:2:6: these bytes are not valid UTF-8/],
    [Buffer.from('PK\x03\x04\x14\x00'), /is a spreadsheet workbook/],
  ])('%j is an error that names its cause', async (content, message) => {
    await expect(readRows(content)).rejects.toThrow(message);
  });
});

describe('YAML', () => {
  const readYaml = async (text) => (await (await serveSource('db.yaml', text)).get('/api/a?take=1000')).text;

  test('is 1.2, keeps digits and the order of keys, and merges', async () => {
    const text = `%YAML 1.1
---
base: &base { z: 1, kept: own }
a:
  <<: *base
  kept: NO
  10: 2024-03-01
  2: [4634045604195569665, 0.1234567890123456789, 01067, 0x10, +.5, ~, true]
`;
    expect(await readYaml(text)).toBe(
      '{"z":1,"kept":"NO","10":"2024-03-01","2":[4634045604195569665,0.1234567890123456789,"01067",16,0.5,null,true]}',
    );
  });

  test('may use one anchor a thousand times', async () => {
    expect(JSON.parse(await readYaml(`x: &x { n: 1 }\na:\n${'  - *x\n'.repeat(1000)}`))).toHaveLength(1000);
  });

  const DOUBLING = Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n');
  test.each([
    [`a0: &a0 [1]\n${DOUBLING}`, /the aliases stand for more than 1000000 values/],
    ['a: &a\n  - *a', /:2: the alias \*a has no finished anchor/],
    ['a: 1\nb: 2\na: 3', /:3: the key "a" is there twice/],
    ['a: .inf', /:1: \.inf is a number that JSON cannot hold/],
    ['a: 1\n---\nb: 2', /:2: a second document/],
    ['a:\n\t- 1', /db\.yaml:2: /],
    ['just text', /must be an object or an array/],
  ])('a bad file is an error that names its cause (%#)', async (text, message) => {
    await expect(readYaml(text)).rejects.toThrow(message);
  });
});

test('NDJSON has an item on each line, and an error names its line', async () => {
  expect(await readRows('\uFEFF{"id":1}\r\n\r\n{"id":2}', 'rows.jsonl')).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await readRows('{"id":1,"tags":[]}\n', 'rows.ndjson')).toEqual([{ id: 1, tags: [] }]);
  await expect(readRows('{"id":1}\n{"id":\n2}', 'rows.ndjson')).rejects.toThrow(/rows\.ndjson:2: expected a value/);
});

test('TypeScript works as a source, as mocks and as middleware, with imports of its own', async () => {
  const folder = folderWith({
    'package.json': { type: 'module' },
    'db.ts': `
      import { readFile } from 'node:fs/promises';
      import type { Missing } from './types.js';
      import { Role, users } from './parts/index.js';
      const notes: Missing = JSON.parse(await readFile(new URL('notes.json', import.meta.url), 'utf8'));
      export default { users, notes, roles: [{ id: Role.Admin }] } satisfies object;`,
    'notes.json': [{ id: 5 }],
    'parts/index.ts': "export enum Role { Admin = 'admin' }\nexport const users: { id: number }[] = [{ id: 1 }];",
    'mocks.mts': "export default { '/hello': { text: 'hi' as string } };",
    'stamp.ts': "export = (_req: unknown, res: any, next: () => void) => (res.set('x-stamp', 'yes'), next());",
  });
  const { get, json } = await startCommand(folder, ['db.ts', '--mocks', 'mocks.mts', '-m', './stamp']);
  expect(await json('/admin/export')).toEqual({ users: [{ id: 1 }], notes: [{ id: 5 }], roles: [{ id: 'admin' }] });
  expect(await get('/hello')).toMatchObject({ json: { text: 'hi' }, headers: { 'x-stamp': 'yes' } });
  await expect(serveSource('db.ts', 'const a = 1;\nexport default { a: ;')).rejects.toThrow(/db\.ts.*\(2:/);
});

test('the banner quotes a file name that a shell would split', async () => {
  const { output } = await startCommand(folderWith({ 'Stock (1).csv': 'size\n2\n' }), ['Stock (1).csv']);
  expect(output()).toContain('--seed "Stock (1).csv"');
});

test('writes stay in memory, the banner says how to keep them, and that works', async () => {
  const folder = folderWith({ 'cups.csv': 'size\n2\n' });
  const first = await startCommand(folder, ['cups.csv']);
  await first.call('POST /api/cups', {});
  expect([await first.ids('/api/cups'), await inSandbox(first, 'a').ids('/api/cups')]).toEqual([[1, 2], [1]]);
  expect(first.output()).toContain(
    'Writes to cups.csv stay in memory. To keep them, serve a JSON file with --seed cups.csv',
  );
  const second = await startCommand(folder, ['db.json', '--seed', 'cups.csv']);
  await second.call('POST /api/cups', {});
  expect([folder.read('cups.csv'), folder.json()]).toEqual(['size\n2\n', { cups: [{ id: 1, size: 2 }, { id: 2 }] }]);
});

test('--watch reads an edited file again', async () => {
  const folder = folderWith({ 'db.yaml': 'cups: [{ id: 1 }]' });
  const { ids } = await startCommand(folder, ['db.yaml', '--watch']);
  await expect
    .poll(() => (folder.write('db.yaml', 'cups: [{ id: 2 }]'), ids('/api/cups')), { timeout: 10_000, interval: 500 })
    .toEqual([2]);
});

test.each(['db.yaml', 'db.csv', 'db.ndjson', 'db.ts'])(
  '%s that holds JSON data is still read and saved as JSON',
  async (name) => {
    const { call, folder } = await serveSource(name, '{ "cups": [] }');
    await call('POST /api/cups', {});
    expect(folder.json(name)).toEqual({ cups: [{ id: 0 }] });
  },
);

test('a URL is read by its extension', async () => {
  const backend = await startBackend((_req, res) => res.end('id,size\n1,2\n'));
  expect(await (await serve({ source: `${backend.origin}/cups.csv?v=1` })).json('/api/cups')).toEqual([
    { id: 1, size: 2 },
  ]);
});

test.each([
  ['book.xlsx', /book\.xlsx is a spreadsheet workbook.*save it as CSV/],
  ['missing.csv', /missing\.csv does not exist/],
])('%s stops the start', async (name, message) => {
  expect(await runCommand(folderWith({ 'book.xlsx': 'PK' }), [name])).toEqual({
    status: 1,
    output: expect.stringMatching(message),
  });
});

test('a folder serves only JSON, and names the data files that it skips', async () => {
  const folder = folderWith({
    'cups.json': [],
    'rows.csv': 'a\n1',
    'db.yaml': 'a: []',
    'compose.yaml': '',
    'main.ts': '',
  });
  const warnings: string[] = [];
  const { json } = await serve({ source: folder.root, onWarning: (text) => warnings.push(text) });
  expect([await json('/api'), warnings]).toEqual([['cups'], [expect.stringContaining('skips db.yaml, rows.csv. ')]]);
});
