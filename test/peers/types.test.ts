import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT, runCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { aliasProjectWith, INSTALL, projectWith } from '../support/installed.js';
import { PEERS } from '../support/peers.js';

const THEIR_SAMPLES = ['typed.ts', 'untyped.ts', 'required.cts'];
const ALL_SAMPLES = [...THEIR_SAMPLES, 'own.ts'];
const NODE10 = ['--skipLibCheck', '--module', 'commonjs', '--moduleResolution', 'node10', '--esModuleInterop'];
const NODE_NEXT = ['--skipLibCheck', '--module', 'nodenext'];
const ES_MODULE = { 'package.json': { type: 'module' } };

function readSamples(names, specifier = 'json-server') {
  const read = (name) => readFileSync(`${ROOT}test/peers/projects/types/${name}`, 'utf8');
  return Object.fromEntries(names.map((name) => [name, read(name).replaceAll("'json-server'", `'${specifier}'`)]));
}

async function expectToCompile(project, names, options) {
  const args = ['--noEmit', '--strict', '--target', 'es2022', '--lib', 'es2022', ...options, ...names];
  expect(await runCommand(project, args, { bin: `${PEERS}/typescript/bin/tsc` })).toEqual({ status: 0, output: '' });
}

test('the samples compile with @types/json-server', async () => {
  const dependencies = { '@types/json-server': '0.14.8' };
  const project = folderWith({ 'package.json': { dependencies }, ...readSamples(THEIR_SAMPLES) });
  execSync(INSTALL, { cwd: project.root });
  await expectToCompile(project, THEIR_SAMPLES, NODE10);
});

test.each([
  ['4', NODE10],
  ['5', NODE_NEXT],
])('they compile with the alias package and @types/express %s', async (version, options) => {
  const { project } = aliasProjectWith({ ...ES_MODULE, ...readSamples(ALL_SAMPLES) }, { '@types/express': version });
  await expectToCompile(project, ALL_SAMPLES, options);
});

test.each([
  ['4', NODE_NEXT],
  ['5', NODE10],
])('they compile with the main package and @types/express %s', async (version, options) => {
  const files = { ...ES_MODULE, ...readSamples(ALL_SAMPLES, 'nest-fake-server/json-server') };
  const { project } = projectWith(files, { '@types/express': version, '@types/lowdb': '1' });
  await expectToCompile(project, ALL_SAMPLES, options);
});

test('the main package brings the typings that it needs', async () => {
  const { project } = projectWith(readSamples(['own.ts'], 'nest-fake-server/json-server'));
  // `skipLibCheck` would turn a missing typing into `any`.
  await expectToCompile(project, ['own.ts'], [...NODE10, '--skipLibCheck', 'false']);
});
