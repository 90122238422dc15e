import { describe, expect, test } from 'vitest';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const DATA = { books: [{ id: 1 }] };
const MUTATION = `/graphql?query=${encodeURIComponent('mutation { deleteBooks(input: { id: 1 }) }')}`;

describe.each([{ Origins: ['https://app.test'] }, { Enabled: false }])('under Cors %j', (Cors) => {
  test.each([
    { origin: 'https://other.test' },
    { origin: 'null' },
    { origin: 'http://localhost:1' },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site', referer: 'https://other.test/https://app.test' },
  ])('a page that sends %j cannot write, listen or use JSONP', async (headers) => {
    const { outcome, get, ids, raw } = await serve({
      data: DATA,
      mocks: { '/pay': 1 },
      settings: { Cors, Api: { Dialect: 'json-server' } },
    });
    const lines = [
      'POST /books',
      'DELETE /books/1',
      'POST /admin/reset',
      'POST /pay',
      'POST /graphql',
      'POST /async/books',
      'GET /events',
      'GET /books?callback=f',
      'GET /socket.io/?EIO=4&transport=polling',
    ];
    for (const line of lines)
      expect([line, await outcome(line, undefined, headers)]).toEqual([line, '403 foreign_origin']);
    expect(await get(MUTATION, headers)).toMatchObject({
      status: 403,
      json: { errors: [{ extensions: { code: 'foreign_origin' } }] },
    });
    for (const path of ['/', '/ws', '/graphql', '/socket.io/'])
      expect((await raw(path, { ...headers, connection: 'upgrade', upgrade: 'websocket' })).status).toBe(403);
    expect((await get('/books', headers)).headers).not.toHaveProperty('access-control-allow-origin');
    expect(await ids('/books')).toEqual([1]);
  });

  test("curl and the server's own pages can, also behind a proxy", async () => {
    const { outcome, origin } = await serveData(DATA, { Cors });
    const own = [
      {},
      { origin },
      { 'sec-fetch-site': 'none' },
      { origin: 'https://front.test', 'sec-fetch-site': 'same-origin' },
      { origin: 'https://front.test', 'x-forwarded-host': 'front.test:443' },
    ];
    for (const headers of own)
      expect([headers, await outcome('POST /api/books', {}, headers)]).toEqual([headers, '201']);
    await openWebSocket(origin, '/ws', { origin });
  });
});

test.each([
  ['local', 'http://localhost:5173', true],
  ['local', 'https://app.localhost', true],
  ['local', 'http://127.0.0.2:8080', true],
  ['local', 'http://[::1]:3000', true],
  ['local', 'http://localhost.other.test', false],
  ['local', 'http://127.0.0.1.other.test', false],
  ['HTTPS://App.test:443/', 'https://app.test', true],
  ['https://app.test', 'http://app.test', false],
  ['https://app.test', 'https://app.test:8443', false],
  ['capacitor://app', 'capacitor://app', true],
  ['capacitor://app', 'capacitor://other', false],
  ['*', 'https://other.test', true],
])('Cors.Origins %s for %s is %s', async (entry, origin, isAllowed) => {
  const { call } = await serveData(DATA, { Cors: { Origins: [entry] } });
  const { status, headers } = await call('POST /api/books', {}, { origin, 'sec-fetch-site': 'cross-site' });
  expect([status, headers['access-control-allow-origin'], headers.vary]).toEqual([
    isAllowed ? 201 : 403,
    isAllowed ? origin : undefined,
    expect.stringContaining('Origin'),
  ]);
});

test('an entry that is no origin stops the start', async () => {
  await expect(serveData(DATA, { Cors: { Origins: ['app.test'] } })).rejects.toThrow('Cors.Origins.0 must be');
});

test('by default, the first page from beyond loopback gives one warning', async () => {
  const { outcome, warnings } = await serveData(DATA);
  for (const origin of ['http://localhost:5173', 'https://a.test', 'https://b.test'])
    expect(await outcome('POST /api/books', {}, { origin })).toBe('201');
  expect(warnings).toEqual([expect.stringMatching(/"https:\/\/a\.test".*Cors\.Origins/)]);
});

describe('AllowedHosts', () => {
  test('admits the listed hosts on any port, and their subdomains after *.', async () => {
    const { raw } = await serveData(DATA, { AllowedHosts: 'localhost; *.team.test;[::1];bücher.test' });
    const statusFor = async (host, headers = {}) => (await raw('/api', { host, ...headers })).status;
    for (const host of ['LOCALHOST:1', 'a.b.team.test', '[::1]:80', 'xn--bcher-kva.test'])
      expect([host, await statusFor(host)]).toEqual([host, 200]);
    for (const host of ['team.test', 'xteam.test', '127.0.0.1', 'localhost.other.test'])
      expect([host, await statusFor(host)]).toEqual([host, 400]);
    expect(await statusFor('other.test', { connection: 'upgrade', upgrade: 'websocket' })).toBe(400);
  });

  test.each(['localhost:3000', 'localhost,127.0.0.1', 'http://localhost', '::1'])('warns of %s', async (entry) => {
    const { warnings } = await serveData(DATA, { AllowedHosts: `*.team.test;[::1];${entry}` });
    expect(warnings).toEqual([expect.stringContaining(`"${entry}" matches no request`)]);
  });

  test.each([
    [[], { AllowedHosts: 'localhost' }],
    [['--AllowedHosts=localhost'], {}],
  ])('is a flag and a variable too (%#)', async (flags, env) => {
    const { outcome } = await startCommand(folderWith(), flags, { env });
    expect(await outcome('GET /api')).toBe('400 invalid_host');
  });
});
