import { expect, test } from 'vitest';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

const routeOf = async (folder, args: string[] = [], env = {}) =>
  /URL +http:\/\/[^/\s]+(\S*)/.exec((await startCommand(folder, ['--in-memory', ...args], { env })).output())![1];

test('later wins: file, environment file, environment, flags', async () => {
  const folder = folderWith({
    'appsettings.json': { Api: { Route: 'file' } },
    'appsettings.Staging.json': { api: { route: 'staging' } },
  });
  expect(await routeOf(folder)).toBe('/file');
  expect(await routeOf(folder, [], { NODE_ENV: 'staging' })).toBe('/staging');
  expect(await routeOf(folder, [], { ASPNETCORE_ENVIRONMENT: 'Other', NODE_ENV: 'staging' })).toBe('/file');
  expect(await routeOf(folder, [], { NODE_ENV: 'Staging', API__ROUTE: 'env' })).toBe('/env');
  expect(await routeOf(folder, ['--api:route='], { Api__Route: 'env' })).toBe('');
});

test.each([
  ['a byte-order mark, comments and CRLF', '\ufeff// mine\r\n{ "Api": { "Route": "v2", }, }'],
  ['UTF-16', Buffer.from('\ufeff{ "Api": { "Route": "v2" } }', 'utf16le')],
  ['a flat key', '{ "Api:Route": "v2" }'],
  [
    "the sections of .NET's own",
    '{ "Api": { "Route": "v2" }, "AllowedHosts": "*", "Logging": { "LogLevel": { "Default": "Error" } } }',
  ],
])('a file with %s is read with no warning', async (_, content) => {
  const { outcome, warnings } = await serve({ config: folderWith({ 'my.json': content }).path('my.json') });
  expect([await outcome('GET /v2'), warnings]).toEqual(['200', []]);
});

test.each([
  [Buffer.from('{\n"Api": {"Route": "é"}}', 'latin1'), 'appsettings.json:2:19: these bytes are not valid UTF-8.'],
  ['{ "Api": { "Route" } }', 'appsettings.json:1:20: expected ":"'],
  ['[]', 'appsettings.json: a settings file must hold a JSON object.'],
  ['{ "Api": true }', 'appsettings.json: Api must be an object.'],
  ['{ "Api": { "Route": "a/:b" } }', 'appsettings.json: Api.Route must be a path'],
  [
    '{ "limits": { "depth": "deep" } }',
    'appsettings.json: Limits.Depth must be a whole number from 1 to 500, not "deep".',
  ],
  [
    '{ "Serilog": { "WriteTo": [{ "Name": "Seq" }] } }',
    'appsettings.json: Serilog.WriteTo.0.Name must be Console or File, not "Seq".',
  ],
])('a wrong file names the cause (%#)', async (content, message) => {
  expect(await runCommand(folderWith({ 'appsettings.json': content }), ['-p', '0'])).toEqual({
    status: 1,
    output: expect.stringContaining(`Error: ${message}`),
  });
});

test("keys ignore case and text counts as a value, but the user's own names stay as written", async () => {
  const { outcome } = await serveData(
    { 'My:Things': [{ Key: 1 }], 'my:things': [{ id: 2 }] },
    { API: { upsertonput: 'True' }, Limits: { Depth: '1' }, datastore: { idfields: { 'My:Things': 'Key' } } },
  );
  const outcomes = [
    await outcome('PUT /api/new', {}),
    await outcome('PUT /api/new', { a: {} }),
    await outcome('GET /api/My:Things/1'),
    await outcome('GET /api/my:things/2'),
  ];
  expect(outcomes).toEqual(['204', '400 too_deep', '200', '200']);
});

test('an unknown key is a warning with the nearest valid one', async () => {
  const { warnings } = await serveData({}, { Api: { UpsertOnPt: true }, 'Cacheing:ETag:Enabled': false, IdField: 'x' });
  expect(warnings).toEqual([
    'settings: unknown setting "Api.UpsertOnPt". The nearest is Api.UpsertOnPut.',
    'settings: unknown setting "Cacheing.ETag.Enabled". The nearest is Caching.ETag.Enabled.',
    'settings: unknown setting "IdField". The nearest is DataStore.IdField.',
  ]);
});

test("the environment reaches into lists, and other programs' variables are left alone", async () => {
  const folder = folderWith({ 'appsettings.json': { Serilog: { WriteTo: [{ Name: 'Console' }] } } });
  const { json, stop, output } = await startCommand(folder, [], {
    env: { Serilog__WriteTo__1__Name: 'file', OTHER__TOOL: '1' },
  });
  await json('/api');
  await stop();
  expect(output()).toContain('GET /api 200');
  expect(output()).not.toContain('Warning');
  expect(folder.list()).toContainEqual(expect.stringMatching(/^log-/));
});
