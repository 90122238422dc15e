import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { networkInterfaces } from 'node:os';
import { describe, expect, test } from 'vitest';
import { clientOf } from './support/client.js';
import { BIN, launch, ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';

const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some((each) => each?.address === '::1');
const portOf = ({ origin }) => new URL(origin).port;

test('prints the URL, the source and each resource', async () => {
  const { output, origin } = await startCommand(folderWith({ 'db.json': { users: [{}, {}], me: {} } }), [
    '--file',
    'db.json',
  ]);
  expect(output()).toContain(
    `  URL        ${origin}/api\n  Dashboard  ${origin}/admin/\n  Swagger    ${origin}/swagger\n  GraphQL    ${origin}/graphql\n  Source     db.json\n`,
  );
  expect(output()).toContain(`  ${origin}/api/users  2 items\n  ${origin}/api/me     object\n`);
});

test('with no source, says that datastore.json has no data yet, and creates it at the first write', async () => {
  const folder = folderWith();
  const { output, call } = await startCommand(folder, []);
  expect(output()).toMatch(/datastore\.json[^]*No data yet/);
  await call('POST /api/a', {});
  expect(folder.json('datastore.json')).toEqual({ a: [{ id: 0 }] });
});

test('--version and --help answer without loading Nest', () => {
  const folder = folderWith({ 'probe.cjs': 'process.on("exit", () => console.log(typeof Reflect.getMetadata))' });
  const run = (flag) =>
    execFileSync(process.execPath, ['-r', folder.path('probe.cjs'), BIN, flag], { encoding: 'utf8' });
  expect(run('-v')).toBe(`${version}\nundefined\n`);
  expect(run('--help')).toMatch(/^Usage: fake-server[^]*undefined\n$/);
});

test('--init writes settings that start a server with no warning, and never overwrites', async () => {
  const folder = folderWith();
  expect(await runCommand(folder, ['--init'])).toEqual({ status: 0, output: 'Wrote appsettings.json.\n' });
  expect(folder.json('appsettings.json')).toEqual(JSON.parse(readFileSync(`${ROOT}appsettings.json`, 'utf8')));
  expect((await startCommand(folder)).output()).not.toContain('Warning');
  folder.write('appsettings.json', '{}');
  expect([(await runCommand(folder, ['--init'])).status, folder.read('appsettings.json')]).toEqual([1, '{}']);
});

test('--init follows --compat, and a file for the default dialect gets a warning under it', async () => {
  const [fitting, unfit] = [folderWith({ 'db.json': { posts: [] } }), folderWith()];
  const compat = ['--compat', 'json-server'];
  await Promise.all([runCommand(fitting, ['--init', ...compat]), runCommand(unfit, ['--init'])]);
  const { json, output } = await startCommand(fitting, ['db.json', ...compat]);
  expect([await json('/posts'), output()]).toEqual([[], expect.not.stringContaining('Warning')]);
  expect((await startCommand(unfit, compat)).output()).toContain('is written for the default dialect');
});

test.each([
  [['--prot', '1'], /unknown option '--prot'.*--port/],
  [['--port'], /argument missing/],
  [['-p', '70000'], /port must be a whole number from 0 to 65535, not "70000"/],
  [['--urls', 'localhost'], /Cannot listen on "localhost"/],
  [['--urls', 'https://localhost:0'], /needs --cert and --key/],
  [['--serve', 'nowhere'], /Cannot serve nowhere/],
  [['-c', 'none.json'], /none\.json: it does not exist/],
  [['--Api:ReadOnly'], /needs a value/],
  [['--Api:ReadOnly=maybe'], /Api\.ReadOnly must be true or false, not "maybe"/],
  [['--Health:Route=api'], /Api\.Route and Health\.Route both lead to \/api/],
])('%j gives one line and exit status 1', async (args, message) => {
  const folder = folderWith();
  const { status, output } = await runCommand(folder, args);
  expect([status, output.split('\n').length, folder.list()]).toEqual([1, 2, []]);
  expect(output).toMatch(message);
});

describe('listening', () => {
  test('a port in use gives one line, and leaves no lock behind', async () => {
    const port = portOf(await startCommand(folderWith()));
    const folder = folderWith();
    const output = `Error: Port ${port} is in use. Stop what uses it, or choose another with --port.\n`;
    expect([await runCommand(folder, [], { env: { PORT: port } }), folder.list()]).toEqual([{ status: 1, output }, []]);
  });

  test.runIf(hasIpv6)('localhost is both loopback addresses', async () => {
    const port = portOf(await startCommand(folderWith(), [], { listen: ['-p', '0'] }));
    for (const host of ['127.0.0.1', '[::1]'])
      expect(await clientOf(`http://${host}:${port}`).outcome('GET /api')).toBe('200');
  });

  test('beyond loopback gives a warning', async () => {
    const { output, outcome } = await startCommand(folderWith(), [], { listen: ['--urls', 'http://*:0'] });
    expect(await outcome('GET /health')).toBe('200');
    expect(output()).toContain('Warning: Listening on * without authentication');
  });

  test.runIf(spawnSync('openssl', ['version']).status === 0)(
    'on http and https at once, and the key is no static file',
    async () => {
      const folder = folderWith();
      const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost -days 1';
      execFileSync('openssl', request.split(' '), { cwd: folder.root, stdio: 'ignore' });
      const listen = ['--urls', 'http://127.0.0.1:0;https://localhost:0', '--cert', 'cert.pem', '--key', 'key.pem'];
      const { output, outcome } = await startCommand(folder, ['-s', '.'], { listen });
      const secure: any = await new Promise((done) =>
        get(/https:\S+/.exec(output())![0], { ca: folder.read('cert.pem'), agent: false }, done),
      );
      expect([secure.resume().statusCode, await outcome('GET /key.pem')]).toEqual([200, '404 route_not_found']);
    },
  );
});

describe('the log', () => {
  test('has a line a request, with no secret', async () => {
    const { get: fetchPath, output, stop } = await startCommand(folderWith());
    await fetchPath('/api/a?author=Ada&access_token=s3cret&Password=s3cret&_where={"password":{"eq":"s3cret"}}', {
      authorization: 'Bearer s3cret',
    });
    await stop();
    expect(output()).toMatch(
      /^GET \/api\/a\?author=Ada&access_token=\*\*\*&Password=\*\*\*&_where=\*\*\* 404 [\d.]+ ms$/m,
    );
    expect(output()).not.toContain('s3cret');
  });

  test('goes to a file when the settings ask for one', async () => {
    const folder = folderWith({ 'appsettings.json': { Serilog: { WriteTo: [{ Name: 'File' }] } } });
    const { json, output, stop } = await startCommand(folder);
    await json('/api');
    await stop();
    expect(folder.read(folder.list().find((name) => /^log-\d{8}\.txt$/.test(name)))).toMatch(/Z GET \/api 200/);
    expect(output()).not.toContain('GET /api');
  });

  test('is silent with --quiet', async () => {
    const first = await startCommand(folderWith());
    await first.stop();
    const { run, stop } = launch(
      folderWith({ 'db.cjs': 'module.exports = { a: [] }' }),
      ['db.cjs', '-q', '-p', portOf(first)],
      {},
    );
    await expect.poll(() => first.outcome('GET /api'), { timeout: 10_000 }).toBe('200');
    expect([await stop(), run.output]).toEqual([0, '']);
  });
});

test('the message "shutdown" from a parent process is a clean stop', async () => {
  const folder = folderWith({ 'db.json': { notes: [], ...PADDING } });
  const { call, stop } = await startCommand(folder, ['db.json'], { hasChannel: true });
  await call('POST /api/notes', {});
  expect([await stop(), folder.json().notes, folder.list()]).toEqual([0, [{ id: 0 }], ['db.json']]);
});

test('/health gives the status, uptime and version', async () => {
  const { get: fetchPath } = await startCommand(folderWith(), ['--Health:Route', 'status/live']);
  expect((await fetchPath('/status/live', { accept: 'text/plain' })).json).toEqual({
    status: 'Healthy',
    uptime: '0 days, 0 hours, 0 minutes',
    version,
  });
});

test('an authentication.json, which older .NET set-ups have, gets a warning', async () => {
  const { output } = await startCommand(
    folderWith({ 'db.json': {}, 'authentication.json': { Authentication: { Enabled: true } } }),
  );
  await expect.poll(output).toContain('authentication.json is ignored');
});

test('the banner groups the digits of a large count', async () => {
  const { output } = await startCommand(folderWith({ 'db.json': { numbers: Array(12_345).fill(0) } }));
  expect(output()).toContain('/api/numbers  12,345 items\n');
});
