import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { stringify } from '../src/core/json/stringify.js';
import { buildObject } from '../src/core/json/value.js';
import { json, key } from './support/arbitraries.js';
import { ROOT } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serveFile } from './support/serve.js';

function errorsIn(sources: string[]) {
  const folder = folderWith(Object.fromEntries(sources.map((source, index) => [`${index}.ts`, source])));
  const program = ts.createProgram(folder.list().map(folder.path), {
    strict: true,
    noEmit: true,
    types: [],
    lib: ['lib.es2020.d.ts'],
  });
  return ts
    .getPreEmitDiagnostics(program)
    .map(
      ({ file, messageText }) => `${ts.flattenDiagnosticMessageText(messageText, ' ')} in ${file?.text.slice(0, 600)}`,
    );
}

async function typesOf(text, settings?) {
  return (await (await serveFile(text, { settings })).get('/admin/types.ts')).text;
}

const withData = (types, text) => `${types}\nexport const data: Database = ${text};`;

test('name an item of each collection, and say what may be missing or null', async () => {
  const types = await typesOf({
    people: [
      { id: 1, tags: ['a', 1], work: { city: 'x' } },
      { id: 2, 'first name': null, tags: [] },
    ],
    empty: [],
    version: 3,
  });
  expect(types).toMatchInlineSnapshot(`
    "export interface Person {
      id: number;
      tags: (number | string)[];
      work?: {
        city: string;
      };
      "first name"?: null;
    }

    export interface Empty {
      [key: string]: unknown;
    }

    export type Version = number;

    export interface Database {
      people: Person[];
      empty: Empty[];
      version: Version;
    }
    "
  `);
  expect(errorsIn([withData(types, '{ people: [{ id: "1", tags: [] }], empty: [], version: 3 }')])).toEqual([
    expect.stringContaining("'string' is not assignable to type 'number'"),
  ]);
});

test('compile, and accept the data that they came from', async () => {
  const deep = Array.from({ length: 30 }).reduce((inner) => ({ a: [inner] }), 1);
  const awkward = [
    {},
    { database: [{}], Database: {}, '1 x': [[]], 語: [1, {}], '*/\u2028': null, object: {}, arrays: [[1]] },
    { odd: [{ constructor: 1, toString: 'a', valueOf: null }, {}], deep },
    { wide: Object.fromEntries(Array.from({ length: 1100 }, (_, index) => [`k${index}`, index])) },
  ];
  const random = fc.sample(
    fc.array(fc.tuple(key, fc.oneof(json, fc.array(json)))).map((entries) => buildObject(entries as any)),
    40,
  );
  const texts = [
    readFileSync(`${ROOT}examples/bookshop.json`, 'utf8'),
    ...[...awkward, ...random].map((data: any) => stringify(data)),
  ];
  const sources: string[] = [];
  for (const text of texts) sources.push(withData(await typesOf(text), text));
  const older = '{"users": [{"id": 1}]}';
  const Schemas = { users: { properties: { name: { type: 'string' } }, required: ['name'] } };
  expect(errorsIn([...sources, withData(await typesOf(older, { Schemas }), older)])).toEqual([]);
});
