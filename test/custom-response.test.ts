import { expect, test } from 'vitest';
import { secured } from './support/auth.js';
import { folderWith } from './support/folder.js';
import { serve, serveData } from './support/serve.js';

const DATA = { users: [{ id: 1, name: 'Ada' }] };
const WRAP = 'return { Data: { [_CollectionId]: _Body }, Success: _Context.Response.StatusCode === 200 };';
const scripted = (...Scripts) => ({ CustomResponse: { Enabled: true, Scripts } });

test('a script wraps the answers of its methods and paths, errors too, and the last match wins', async () => {
  const scripts = scripted(
    { Script: WRAP, Methods: ['GET'], Paths: ['api'] },
    { Script: 'return _Method', Methods: ['GET'], Paths: ['users/7'] },
  );
  const { get, json, call } = await serveData({ ...DATA, big: [{ id: 2n ** 64n }] }, scripts);
  expect(await get('/api/users')).toMatchObject({
    json: { Data: DATA, Success: true },
    headers: { 'x-total-count': '1' },
  });
  expect(await get('/api/users/9')).toMatchObject({
    status: 404,
    json: { Data: { users: { code: 'item_not_found' } }, Success: false },
  });
  expect((await get('/api/big')).text).toContain('{"id":18446744073709551616}');
  expect([
    await json('/api/users/7'),
    (await json('/health')).status,
    (await call('POST /api/users', {})).json,
  ]).toEqual(['GET', 'Healthy', { id: 2 }]);
});

test('a refusal for credentials passes through it, and keeps its challenge', async () => {
  const { get } = await serveData(DATA, { ...scripted({ Script: WRAP }), ...secured() });
  expect(await get('/api/users')).toMatchObject({
    status: 401,
    json: { Success: false },
    headers: { 'www-authenticate': expect.any(String) },
  });
});

test('it sees the request, sets status and headers, and cannot change stored data', async () => {
  const Script = `
    const { Request, Response } = _Context;
    if (!Request.Query.tag) return;
    _Body[0].name = 'changed';
    Response.StatusCode = 207;
    Response.Headers['X-Seen'] = [Request.Path, Request.Query.tag, Request.Headers['x-mine']].join();
    return _Body;`;
  const { get, json } = await serveData({ users: [{ id: 1, tag: 'a' }] }, scripted({ Script }));
  expect(await get('/api/users?tag=a', { 'x-mine': 'b' })).toMatchObject({
    status: 207,
    json: [{ name: 'changed' }],
    headers: { 'x-seen': '/api/users,a,b' },
  });
  expect(await json('/api/users')).toEqual([{ id: 1, tag: 'a' }]);
});

test('the ETag follows what is sent, and works in If-Match', async () => {
  const { get, call, outcome } = await serveData(
    DATA,
    scripted({ Script: 'return [_Body, _Context.Request.Headers["x-mine"]]', Methods: ['GET'] }),
  );
  const { etag } = (await get('/api/users/1')).headers;
  expect((await call('HEAD /api/users/1')).headers.etag).toBe(etag);
  expect((await get('/api/users/1', { 'if-none-match': etag })).status).toBe(304);
  expect((await get('/api/users/1', { 'if-none-match': etag, 'x-mine': 'other' })).status).toBe(200);
  const put = () => outcome('PUT /api/users/1', {}, { 'if-match': etag });
  expect([await put(), await put()]).toEqual(['204', '412 precondition_failed']);
});

test('a module is found beside its settings file, and may be async', async () => {
  const folder = folderWith({
    'conf/my.json': scripted({ Module: './wrap.mjs', Paths: ['api'], Usings: ['System'], References: [] }),
    'conf/wrap.mjs': 'export default async ({ _Body, _CollectionId }) => ({ [_CollectionId]: _Body });',
  });
  const { json, warnings } = await serve({ data: DATA, config: folder.path('conf/my.json') });
  expect([await json('/api/users'), warnings]).toEqual([DATA, []]);
});

test.each([
  ['throw new Error("oops")', 'oops'],
  ['_Context.Response.StatusCode = "ok"', 'StatusCode must be'],
  ['_Context.Response.Headers.a = "x\\ny"', 'Invalid character'],
  ['const loop = {}; loop.loop = loop; return loop', 'refers to itself'],
])('a script that does %s is explained', async (Script, cause) => {
  const { get } = await serveData(DATA, scripted({ Script }));
  for (const path of ['/api/users', '/api/nobody']) {
    expect(await get(path)).toMatchObject({
      status: 500,
      json: { code: 'script_failed', detail: expect.stringContaining(cause) },
    });
  }
});

test.each([
  [
    { Script: 'return new { Data = _Body, Success = _Context.Response.StatusCode == 200 };' },
    /is C#.*return \{ Data: _Body/,
  ],
  [{ Script: 'return new { _Body };' }, /is C#/],
  [{ Script: 'List<int> all = _Body;; int n = 1;' }, /does not compile.*JavaScript/],
  [{ Module: 'nowhere.js' }, /does not exist/],
  [{}, /needs either a Script or a Module/],
])('%j stops the start, but only when enabled', async (script, message) => {
  await expect(serveData(DATA, scripted(script))).rejects.toThrow(message);
  expect(await (await serveData(DATA, { CustomResponse: { Scripts: [script] } })).json('/api/users')).toEqual(
    DATA.users,
  );
});

test('its own Content-Type and Cache-Control are sent, and the OpenAPI document is left alone', async () => {
  const Script = `// Nothing new { here }
    Object.assign(_Context.Response.Headers, { 'content-type': 'text/plain', 'cache-control': 'max-age=5' });
    return _CollectionId;`;
  const { get, json } = await serveData({ async: [{ id: 1 }] }, scripted({ Script }));
  expect(await get('/api/async/1')).toMatchObject({
    text: 'async',
    headers: { 'content-type': 'text/plain', 'cache-control': 'max-age=5' },
  });
  expect(await json('/swagger/v1/swagger.json')).toHaveProperty('openapi');
});

test("a script's Vary adds to the server's own, and its Cache-Control counts in any spelling", async () => {
  const Script = "(Object.assign(_Context.Response.Headers, { Vary: 'X-Team', 'CACHE-CONTROL': 'max-age=5' }), _Body)";
  const { get } = await serveData({ posts: [] }, { CustomResponse: { Enabled: true, Scripts: [{ Script }] } });
  expect((await get('/api/posts')).headers).toMatchObject({
    vary: 'Origin, Accept, X-Team',
    'cache-control': 'max-age=5',
  });
});
