import { randomBytes } from 'node:crypto';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { jsonServer, library, listen, serve, serveData, serveFile } from './support/serve.js';

const KIB = 1024;
const UPLOADS = '.fake-server/db.json/uploads';
const picture = (content: any = 'picture', name = 'me.png', type = 'image/png') => new File([content], name, { type });

function formWith(fields) {
  const form = new FormData();
  for (const [name, values] of Object.entries(fields))
    for (const value of [values].flat()) form.append(name, value as any);
  return form;
}

async function upload({ call }, file = picture(), line = 'POST /api/users') {
  const { status, text, json } = await call(line, formWith({ avatar: file }), { prefer: 'return=representation' });
  expect(status, text).toBeLessThan(300);
  return json.avatar;
}

test('POST, PUT and PATCH store files, and each field holds a URL that serves the same bytes', async () => {
  const { call, json, raw } = await serveData({ users: [], shop: {} });
  const bytes = randomBytes(300 * KIB);
  const form = formWith({
    name: 'Zoë',
    avatar: picture(bytes),
    scans: [picture('a'), picture('')],
  });
  expect((await call('POST /api/users', form)).status).toBe(201);
  const user = await json('/api/users/0');
  const url = expect.stringMatching(/^\/api\/_uploads\/[\da-f]{32}\.png$/);
  expect(user).toEqual({ id: 0, name: 'Zoë', avatar: url, scans: [url, url] });
  const file = await raw(user.avatar, { 'accept-encoding': 'gzip' });
  expect([file.bytes.equals(bytes), file.headers['content-type']]).toEqual([true, 'image/png']);
  expect([(await raw(user.scans[0])).text, await raw(user.scans[1])]).toMatchObject(['a', { status: 200, text: '' }]);

  await call('PATCH /api/users/0', formWith({ avatar: picture('patched') }));
  const patched = await json('/api/users/0');
  expect([patched.name, (await raw(patched.avatar)).text]).toEqual(['Zoë', 'patched']);
  for (const path of ['/api/users/0', '/api/shop'])
    expect((await raw(await upload({ call }, picture('put'), `PUT ${path}`))).text).toBe('put');
});

test('a file is served in ranges, and revalidated by its ETag', async () => {
  const server = await serveData({});
  const url = await upload(server, picture('0123456789'.repeat(500), 'a.txt', 'text/plain'));
  const ask = async (headers, method?) => {
    const response = await server.raw(url, { 'accept-encoding': 'gzip', ...headers }, method);
    return [response.status, response.headers['content-range'], response.bytes.length, response.text.slice(0, 3)];
  };
  expect(await ask({ range: 'bytes=2-4' })).toEqual([206, 'bytes 2-4/5000', 3, '234']);
  expect(await ask({ range: 'bytes=-2' })).toEqual([206, 'bytes 4998-4999/5000', 2, '89']);
  expect(await ask({ range: 'bytes=1-' })).toEqual([206, 'bytes 1-4999/5000', 4999, '123']);
  expect((await ask({ range: 'bytes=5000-' })).slice(0, 2)).toEqual([416, 'bytes */5000']);
  for (const headers of [
    { range: 'bytes=0-1,5-6' },
    { range: 'lines=1-2' },
    { range: 'bytes=0-1', 'if-range': '"other"' },
  ])
    expect(await ask(headers)).toEqual([200, undefined, 5000, '012']);
  const { headers } = await server.raw(url, {}, 'HEAD');
  expect(headers).toMatchObject({ 'content-length': '5000', 'accept-ranges': 'bytes' });
  expect((await ask({ 'if-none-match': headers.etag }))[0]).toBe(304);
});

test.each([
  ['page.html', 'text/html', 'text/html'],
  ['logo.svg', 'image/svg+xml', 'image/svg+xml'],
  ['page.xhtml', 'application/octet-stream', 'application/xhtml+xml'],
  ['feed', 'image/x+xml', 'image/x+xml'],
])('%s cannot run in our origin', async (name, type, expectedType) => {
  const server = await serveData({});
  expect((await server.get(await upload(server, picture('<script>', name, type)))).headers).toMatchObject({
    'content-type': expectedType,
    'content-disposition': `attachment; filename=${name}`,
    'content-security-policy': expect.stringMatching(/^sandbox; default-src 'none'/),
    'x-content-type-options': 'nosniff',
  });
});

test("the client's name and type choose no path and no header", async () => {
  const server = await serveFile({});
  const url = await upload(server, picture('x', '../..\\db.json/Résumé €.png', 'image/png, text/html'));
  const { headers } = await server.get(url);
  expect(headers['content-type']).toBe('image/png');
  expect(headers['content-disposition']).toMatch(/^inline; .*filename\*=UTF-8''R%C3%A9sum%C3%A9%20%E2%82%AC\.png$/);
  const [id] = /[\da-f]{32}/.exec(url)!;
  expect(server.folder.list(UPLOADS)).toEqual([id, `${id}.info.v1.json`]);
});

test('an answered upload outlasts a kill, and --in-memory serves it without changing the folder', async () => {
  const folder = folderWith({ 'db.json': { users: [] } });
  const first = await startCommand(folder);
  const url = await upload(first);
  await first.stop('SIGKILL');
  const files = folder.list(UPLOADS);
  const inMemory = await startCommand(folder, ['db.json', '--in-memory']);
  expect((await inMemory.get(await upload(inMemory, picture('other')))).text).toBe('other');
  expect([(await inMemory.get(url)).text, folder.list(UPLOADS)]).toEqual(['picture', files]);
});

describe('a file that nothing refers to is removed', () => {
  test('after its item is changed or deleted, unless another item or a snapshot has its URL', async () => {
    const server = await serveData({ users: [] }, { Limits: { Backups: 0 } });
    const { call, outcome, get } = server;
    const inSnapshot = await upload(server);
    await call('PUT /admin/snapshots/before');
    const [inText, replaced, deleted] = [await upload(server), await upload(server), await upload(server)];
    await call('PUT /api/users/1', { bio: [`![me](${inText})`] });
    await upload(server, picture(), 'PATCH /api/users/2');
    for (const id of [0, 3]) await call(`DELETE /api/users/${id}`);
    for (const url of [replaced, deleted]) await expect.poll(() => outcome(`GET ${url}`)).toBe('404 upload_not_found');
    for (const url of [inSnapshot, inText]) expect((await get(url)).status).toBe(200);
  });

  test('at once if its write fails', async () => {
    const { outcome, folder } = await serveFile(
      { users: [] },
      { settings: { Schemas: { users: { required: ['name'] } } } },
    );
    expect(await outcome('POST /api/users', formWith({ avatar: picture() }))).toBe('422 schema_violation');
    expect(await outcome('PUT /api/users/9', formWith({ avatar: picture() }))).toBe('404 item_not_found');
    expect(folder.has(UPLOADS)).toBe(false);
  });

  test('at the start, but not while a backup or a reset can bring it back', async () => {
    const { folder, ...first } = await serveFile({ users: [] });
    const inBackup = await upload(first);
    await first.call('POST /admin/reset');
    const atStart = await upload(first);
    await first.server.close();
    folder.write(`${UPLOADS}/${'0'.repeat(32)}`, 'left by a crash');
    const second = await serve({ source: folder.path(), settings: { Limits: { UploadTotalBytes: 40 * KIB } } });
    await expect.poll(() => folder.list(UPLOADS)).toHaveLength(4);
    await second.call('DELETE /api/users/0');
    expect(await second.outcome('POST /api/users', formWith({ avatar: picture() }))).toBe('413 upload_too_large');
    for (const url of [inBackup, atStart]) expect((await second.get(url)).status).toBe(200);
  });
});

test('the limits on a file, on their number and on the total are clear, and replaced files make room', async () => {
  const Limits = { BodyBytes: 30 * KIB, UploadBytes: 40 * KIB, UploadTotalBytes: 100 * KIB };
  const server = await serveData({ users: [{ id: 1 }] }, { Limits });
  const large = (size = 40 * KIB) => picture(Buffer.alloc(size));
  const failure = async (avatar) => (await server.call('POST /api/users', formWith({ avatar }))).json;
  expect(await failure(large(40 * KIB + 1))).toMatchObject({
    status: 413,
    detail: 'The file "me.png" is larger than 40960 bytes.',
  });
  expect(await failure(large(80 * KIB))).toMatchObject({
    code: 'body_too_large',
    hint: expect.stringContaining('UploadBytes'),
  });
  for (let round = 0; round < 6; round++) await upload(server, large(), 'PUT /api/users/1');
  await upload(server, large());
  expect((await failure(large())).hint).toContain('Limits.UploadTotalBytes');

  const { call } = await serveData({});
  const many = formWith({ files: Array.from({ length: 101 }, () => picture()) });
  expect((await call('POST /api/users', many)).json.detail).toBe('One request may hold at most 100 files.');
});

test('concurrent uploads near the limit lose no file that was answered', async () => {
  const server = await serveData({}, { Limits: { UploadTotalBytes: 10 * 16 * KIB } });
  const post = () => server.outcome('POST /api/users', formWith({ avatar: picture() }));
  const outcomes = await Promise.all(Array.from({ length: 30 }, post));
  expect(outcomes.filter((outcome) => outcome === '201')).toHaveLength(10);
  for (const { avatar } of await server.json('/api/users')) expect((await server.get(avatar)).text).toBe('picture');
});

test("a sandbox's file is its own, and goes with it", async () => {
  const shared = await serveData({ users: [] });
  const url = await upload(inSandbox(shared, 'a b'));
  const [path, query] = url.split('?');
  expect([query, (await shared.get(url)).text]).toEqual(['_sandbox=a%20b', 'picture']);
  expect(await shared.outcome(`GET ${path}`)).toBe('404 upload_not_found');
  expect(await inSandbox(shared, 'other').outcome(`GET ${url}`)).toBe('404 upload_not_found');
  expect((await inSandbox(shared, 'other').get(await upload(shared))).text).toBe('picture');
  await shared.call('DELETE /admin/sandboxes/a%20b');
  expect(await shared.outcome(`GET ${url}`)).toBe('404 upload_not_found');
});

test('an upload needs the right to write, and its URL needs no credentials', async () => {
  const server = await serveData({ users: [] }, secured());
  const form = formWith({ avatar: picture() });
  expect(await server.outcome('POST /api/users', form)).toBe('401 unauthenticated');
  const token = bearer((await logIn(server)).access_token);
  await server.call('POST /api/users', form, token);
  expect((await server.get((await server.get('/api/users/0', token)).json.avatar)).text).toBe('picture');
  expect(await (await serveData({}, { Api: { ReadOnly: true } })).outcome('POST /api/users', form)).toBe(
    '403 read_only',
  );
});

test('a registration and a job take files, and a login does not', async () => {
  const { call, get, json, outcome } = await serveData(
    { notes: [] },
    { Accounts: { Enabled: true }, Jobs: { DelayMs: 2500 } },
  );
  const form = formWith({ email: 'ada@example.com', password: 'long-enough', avatar: picture() });
  expect((await get((await call('POST /register', form)).json.user.avatar)).text).toBe('picture');
  expect(await outcome('POST /login', form)).toBe('415 unsupported_media_type');
  expect(await outcome('POST /async/notes', formWith({ scan: picture('later') }))).toBe('202');
  await expect.poll(() => json('/api/notes')).toHaveLength(1);
  expect((await get((await json('/api/notes/0')).scan)).text).toBe('later');
});

test('text beside a file must be UTF-8', async () => {
  const { outcome } = await serveData({});
  const body = (text) =>
    Buffer.concat([
      Buffer.from('--x\r\nContent-Disposition: form-data; name="a"\r\n\r\n'),
      text,
      Buffer.from('\r\n--x--\r\n'),
    ]);
  const post = (text) => outcome('POST /api/users', body(text), { 'content-type': 'multipart/form-data; boundary=x' });
  expect([await post(Buffer.from('Zoë', 'latin1')), await post(Buffer.from('\uFFFD'))]).toEqual([
    '400 invalid_encoding',
    '201',
  ]);
});

test('the URL follows the dialect, a mount path and Uploads.Origin, and takes no path from the user', async () => {
  const id = 'a'.repeat(32);
  const settings = { Api: { Dialect: 'json-server' }, Uploads: { Origin: 'http://app.test/' } };
  const server = await serve({ data: { users: [], _uploads: [{ id }] }, settings });
  const url = new URL(await upload(server, picture(), 'POST /users'));
  expect([url.origin, (await server.get(url.pathname)).text]).toEqual(['http://app.test', 'picture']);
  expect(await server.json(`/_uploads/${id}`)).toEqual({ id });

  const handler = library.createHandler({ data: { users: [] }, settings: { Api: { Route: '' } } });
  onTestFinished(() => handler.close());
  const folder = folderWith({ 'db.json': { users: [] } });
  const host = await listen(express().use('/mock', handler).use('/v1', jsonServer.router(folder.path())));
  for (const mount of ['/mock', '/v1']) {
    const path = await upload(host, picture(), `POST ${mount}/users`);
    expect([path.startsWith(`${mount}/_uploads/`), (await host.get(path)).text]).toEqual([true, 'picture']);
  }
  expect(folder.list(UPLOADS)).toHaveLength(2);
});

test('the OpenAPI document offers a form once a field holds an upload', async () => {
  const server = await serveData({ users: [{ id: 1, name: 'Ada', age: 36 }] });
  const findForm = async () =>
    (await server.json('/swagger/v1/swagger.json')).paths['/api/users'].post.requestBody.content['multipart/form-data'];
  expect(await findForm()).toBeUndefined();
  await upload(server);
  expect((await findForm()).schema.properties).toEqual({
    name: { type: 'string' },
    avatar: { type: 'string', format: 'binary' },
  });
});

test('a form with a file can satisfy a schema', async () => {
  const properties = {
    age: { type: 'integer' },
    isOn: { type: 'boolean' },
    zip: { type: 'string' },
    photos: { type: 'array', items: { type: 'string', format: 'uri' } },
  };
  const { call, json, outcome } = await serveData(
    { users: [] },
    { Schemas: { users: { type: 'object', properties } } },
  );
  const { location } = (
    await call('POST /api/users', formWith({ age: '36', isOn: 'true', zip: '01067', photos: picture() }))
  ).headers;
  expect([await json(location), await outcome('POST /api/users', formWith({ age: 'old' }))]).toMatchObject([
    { age: 36, isOn: true, zip: '01067', photos: [expect.stringContaining('/_uploads/')] },
    '422 schema_violation',
  ]);
});
