import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { projectWith } from './support/installed.js';
import { IS_WINDOWS } from './support/platform.js';

const USE = `
  createServer({ data: { users: [{ id: 1 }] } }).then(async (server) => {
    console.log(await (await fetch(server.url + '/api/users')).text());
    await server.close();
  });`;
const TYPED_USE = `
  import { connect, createHandler, createServer, type Settings } from 'nest-fake-server';
  const settings: Settings = { Api: { Route: 'v1' }, DataStore: { IdFields: { users: 'key' } } };
  export const url: Promise<string> = createServer({ data: { users: [] }, port: 0, settings }).then((server) => server.url);
  export const handler = createHandler({ shouldHandle: (req) => req.method === 'GET' });
  export const text = connect('http://localhost').waitForRequest<{ text: string }>({ method: 'POST' }).then(({ requestBody }) => requestBody.text);
  // @ts-expect-error
  connect('http://localhost').mock('GET /a', { status: 503 });
  // @ts-expect-error
  createServer({ settings: { Api: { Rout: 'v1' } } });`;

test('the tarball installs alone, small and typed, and works as a command, by import and by require', async () => {
  const { project, output } = projectWith({
    'use.mjs': `import { createServer } from 'nest-fake-server';${USE}`,
    'use.cjs': `const { createServer } = require('nest-fake-server');${USE}`,
    'typed.mts': TYPED_USE,
    'typed.cts': TYPED_USE,
  });
  expect(output).not.toMatch(/warn/i);
  // The only dependencies are typings.
  expect(project.list('node_modules').filter((name) => !name.startsWith('.'))).toEqual([
    '@types',
    'nest-fake-server',
    'undici-types',
  ]);
  expect(project.list('node_modules/.bin').filter((name) => name.startsWith('json-server'))).toEqual([]);
  const installed = project.path('node_modules/nest-fake-server');
  const bytes = readdirSync(installed, { recursive: true }).reduce(
    (sum, name) => sum + statSync(join(installed, String(name))).size,
    0,
  );
  expect(bytes).toBeLessThan(10_000_000);
  expect(project.read('node_modules/nest-fake-server/dist/THIRD-PARTY-LICENSES.txt')).toMatch(
    /^@nestjs\/core [\d.]+ \(MIT\)/m,
  );
  expect(
    project.json('node_modules/nest-fake-server/dist/appsettings.schema.json').properties.Api.properties.Route,
  ).toMatchObject({ default: 'api', description: expect.any(String) });

  const { bomFormat, components } = project.json('node_modules/nest-fake-server/dist/sbom.cdx.json');
  expect([bomFormat, components.map(({ purl }) => purl.replace(/@[^@]*$/, ''))]).toEqual([
    'CycloneDX',
    expect.arrayContaining(['pkg:npm/%40nestjs/core', 'pkg:npm/express', 'pkg:npm/swagger-ui-dist']),
  ]);

  for (const bin of ['use.mjs', 'use.cjs'])
    expect(await runCommand(project, [], { bin })).toEqual({ status: 0, output: '[{"id":1}]\n' });
  const compiler = `${ROOT}node_modules/typescript/bin/tsc`;
  expect(
    await runCommand(project, ['--noEmit', '--strict', '--module', 'node16', 'typed.mts', 'typed.cts'], {
      bin: compiler,
    }),
  ).toEqual({ status: 0, output: '' });
  // On Windows, npm puts a shell script in .bin, which Node.js cannot run.
  const bin = IS_WINDOWS ? 'node_modules/nest-fake-server/dist/main.js' : 'node_modules/.bin/fake-server';
  expect(await (await startCommand(project, [], { bin })).outcome('GET /api')).toBe('200');
});
