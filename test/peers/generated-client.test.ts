import { execFile } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { PEERS } from '../support/peers.js';
import { serve } from '../support/serve.js';

const DATA = {
  authors: [{ id: 1, name: 'Austen' }],
  books: [
    { id: 1, authorId: 1, title: 'Cheap', price: 5, isInStock: true },
    { id: 2, authorId: 1, title: 'Sold out', price: 7, isInStock: false },
    { id: 3, authorId: 1, title: 'Persuasion', price: 7.5, isInStock: true },
    { id: 4, authorId: 1, title: 'Emma', price: 9, isInStock: true },
    { id: 5, authorId: 1, title: 'Sanditon', price: 8, isInStock: true },
  ],
  reviews: [{ id: 1, bookId: 4, stars: 5 }],
  notes: [],
};
const CLIENT = readFileSync(`${ROOT}test/fixtures/generated-client.ts.txt`, 'utf8');
const COMPILER_OPTIONS = {
  strict: true,
  target: 'es2022',
  module: 'nodenext',
  skipLibCheck: true,
  types: ['node'],
  typeRoots: [`${ROOT}node_modules/@types`],
};

test('the client under test has no cast', () => {
  expect(CLIENT.replaceAll(/\/\/.*/g, '')).not.toMatch(/\bas\b|: any\b|\w!|@ts-/);
});

test.each([
  ['default', { Dialect: 'default' }, '/api', 'list'],
  ['default, with result objects', { UseResultObject: true }, '/api', 'list.results'],
  ['json-server', { Dialect: 'json-server' }, '', 'list'],
  ['json-server-1', { Dialect: 'json-server-1' }, '', 'Array.isArray(list) ? list : list.data'],
])('a generated client compiles under strict and works, in the dialect %s', async (_name, Api, prefix, items) => {
  const server = await serve({
    data: DATA,
    mocks: { 'POST /pay/:id': { paid: '${req.params.id}' } },
    settings: { Api },
  });
  const folder = folderWith({
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions: COMPILER_OPTIONS },
    'client.ts': CLIENT.replaceAll('PREFIX', prefix).replace('ITEMS_OF_LIST', items),
  });
  symlinkSync(PEERS, folder.path('node_modules'), 'junction');
  async function run(...args: string[]) {
    const running = promisify(execFile)(process.execPath, args, { cwd: folder.root });
    // The compiler reports on standard output, which the error's message leaves out.
    return (await running.catch((error) => Promise.reject(new Error(error.message + error.stdout)))).stdout;
  }

  await run(`${PEERS}/openapi-typescript/bin/cli.js`, `${server.origin}/swagger/v1/swagger.json`, '-o', 'api.ts');
  await run(`${PEERS}/typescript/bin/tsc`);
  expect(JSON.parse(await run('client.js', server.origin))).toEqual({
    titles: ['Emma'],
    read: { title: 'Emma', author: 'Austen', stars: [5] },
    written: { title: 'Patched', price: 2 },
    areDone: [true, true, true, true, true, true],
    gone: 404,
    hasNoteId: true,
    paid: 'x',
    csv: 'id,name\r\n1,Austen\r\n',
  });
});
