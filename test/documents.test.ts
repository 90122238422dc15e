import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bearer } from './support/auth.js';
import { folderWith } from './support/folder.js';
import { serveData, serveFile } from './support/serve.js';
import { openWebSocket } from './support/sockets.js';

const Documents = [{ Route: 'doc' }];
const DATA = { posts: [{ id: 7, views: 0 }, { id: 9 }], site: { tags: ['a'] } };
const op = (name, path, more = {}) => ({ '!': `op:${name}`, path, ...more });

async function serveDocuments(data: any = DATA, settings = {}) {
  const server = await serveFile(data, { settings: { Documents, ...settings } });
  return {
    ...server,
    transform: (path, transforms, headers = {}) =>
      server.call(`PATCH /doc${path}`, { transforms }, { 'content-type': 'application/json', ...headers }),
  };
}

test('any place is read, set and removed by its path, where a number is a position', async () => {
  const { call, json, outcome, folder } = await serveDocuments();
  expect([
    await json('/doc'),
    await json('/doc/posts/1/id'),
    await outcome('GET /doc/posts/7'),
    await outcome('GET /doc/posts/length'),
  ]).toEqual([DATA, 9, '404 path_not_found', '404 path_not_found']);
  expect([
    await call('PUT /doc/a/b/2/c', 'null'),
    await call('PUT /doc/site/tags/0', '"b"'),
    await call('DELETE /doc/posts/0'),
  ]).toMatchObject([
    { status: 201, text: 'null' },
    { status: 200, json: 'b' },
    { status: 200, json: { id: 7 } },
  ]);
  const refused = [
    await outcome('PUT /doc/site/tags/0/x', '1'),
    await outcome('PUT /doc/posts/x', '1'),
    await outcome('PUT /doc/posts/99999999', '1'),
  ];
  expect([refused, await outcome('DELETE /doc/nothing'), await outcome('DELETE /doc')]).toEqual([
    Array(3).fill('409 document_conflict'),
    '404 path_not_found',
    '405 method_not_allowed',
  ]);
  expect(folder.json()).toEqual({ posts: [{ id: 9 }], site: { tags: ['b'] }, a: { b: [null, null, { c: null }] } });
});

test('concurrent additions lose no count, and are exact', async () => {
  const { transform, folder, get } = await serveDocuments();
  await Promise.all(
    Array.from({ length: 200 }, () =>
      transform('', [op('add', ['posts', 0, 'views'], { amount: 1 }), op('add', ['site', 'sum'], { amount: 0.1 })]),
    ),
  );
  expect(folder.json()).toMatchObject({ posts: [{ views: 200 }, {}], site: { sum: 20 } });
  await transform('/site', [op('set', ['n'], { value: Number.MAX_SAFE_INTEGER }), op('add', ['n'], { amount: 2 })]);
  expect((await get('/doc/site/n')).text).toBe('9007199254740993');
});

test('a failing transform changes nothing, and announces nothing', async () => {
  const { transform, folder, origin } = await serveDocuments();
  const { events } = await openWebSocket(origin);
  const good = op('add', ['posts', 0, 'views'], { amount: 1 });
  const statuses: number[] = [];
  for (const bad of [
    op('remove', ['site', 'nothing']),
    op('add', ['site', 'tags'], { amount: 1 }),
    op('add', ['x']),
    op('nothing', ['x']),
    op('set', [], { value: 1 }),
  ])
    statuses.push((await transform('', [good, bad])).status);
  expect([statuses, folder.json()]).toEqual([[409, 409, 400, 400, 400], DATA]);
  const first = (await transform('/posts/1', [op('created', ['born']), op('now', ['seen'])])).json;
  expect([(await transform('/posts/1', [op('created', ['born'])])).json, new Date(first.seen).toISOString()]).toEqual([
    first,
    first.born,
  ]);
  await expect.poll(() => events.map(({ path }) => path)).toEqual(['/api/posts/9', '/api/posts/9']);
});

test('transforms on a collection do what they would do on an array inside an object', async () => {
  const { call } = await serveData({}, { Documents });
  const step = fc.oneof(
    fc.nat(5).map((at) => op('remove', [at])),
    fc.nat(6).map((at) => op('set', [at], { value: { at } })),
    fc.nat(6).map((at) => op('add', [at, 'n'], { amount: 1 })),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 6 }), async (transforms) => {
      const list = [{ id: 1 }, { id: 2 }, { id: 3 }, { id: 4 }];
      await call('PUT /doc', { list, nested: { list } });
      const [top, inner] = [
        await call('PATCH /doc/list', { transforms }),
        await call('PATCH /doc/nested/list', { transforms }),
      ];
      expect([top.status, top.text]).toEqual([inner.status, inner.text.replace('nested/', '')]);
    }),
  );
});

test.each(['', '/posts', '/posts/0/views', '/site'])('If-Match holds at "%s"', async (path) => {
  const { get, call, outcome, transform } = await serveDocuments();
  const { headers, text } = await get(`/doc${path}`);
  expect([
    (await get(`/doc${path}`, { 'if-none-match': headers.etag })).status,
    await outcome(`PUT /doc${path}`, text, { 'if-match': headers.etag }),
  ]).toEqual([304, '200']);
  await transform('', [op('add', ['posts', 0, 'views'], { amount: 1 }), op('now', ['site', 'at'])]);
  expect((await call(`PUT /doc${path}`, text, { 'if-match': headers.etag })).status).toBe(412);
});

test('a route may be structured, or serve a page whose data cannot end its script', async () => {
  const folder = folderWith({ 'page.html': '<script>f([[path]], [[data]], [[etag]])</script>' });
  const routes = [
    { Route: 'tree', Structured: true },
    { Route: 'page', Html: { Template: folder.path('page.html') } },
    { Route: 'app', Html: { Static: folder.path('page.html') } },
  ];
  const { json, get, origin } = await serveData(
    { site: { 'a b': {}, text: '</script>[[etag]]$&' } },
    { Documents: routes },
  );
  expect(await json('/tree/site')).toEqual({
    data: { 'a b': { href: `${origin}/tree/site/a%20b` }, text: '</script>[[etag]]$&' },
  });
  const [html, asJson] = [{ accept: 'text/html' }, await get('/page/site/text?__=', { accept: 'text/html' })];
  expect((await get('/page/site/text', html)).text).toBe(
    `<script>f(["site","text"], "\\u003c/script\\u003e[[etag]]$\\u0026", ${JSON.stringify(asJson.headers.etag)})</script>`,
  );
  expect([asJson.json, (await get('/app/site', html)).text]).toEqual(['</script>[[etag]]$&', folder.read('page.html')]);
});

test('access rules, accounts and schemas hold', async () => {
  const data = { users: [], diary: [{ id: 1, userId: 9, text: 'theirs' }], news: [{ id: 1 }], open: [] };
  const settings = {
    Accounts: { Enabled: true, BcryptCost: 4 },
    Access: { diary: 600, news: 444 },
    Schemas: { open: { required: ['a', 'b'] } },
  };
  const { call, get, outcome, transform } = await serveDocuments(data, settings);
  const token = bearer((await call('POST /register', { email: 'a@example.com', password: 'secret' })).json.accessToken);
  expect([(await get('/doc', token)).text, await outcome('GET /doc/diary/0', undefined, token)]).toEqual([
    expect.not.stringMatching(/theirs|password/),
    '404 path_not_found',
  ]);
  for (const path of ['diary/0/text', 'diary', 'news/0/id', 'news/1', 'news', 'users/0/id', ''])
    expect(await outcome(`PUT /doc/${path}`, {}, token), path).toBe('403 forbidden');
  expect([
    await outcome('DELETE /doc/news/0', undefined, token),
    (await transform('', [op('remove', ['news'])], token)).status,
  ]).toEqual(['403 forbidden', 403]);
  expect([
    await outcome('PUT /doc/open/0/a', '1'),
    (await transform('/open/0', [op('now', ['a']), op('now', ['b'])])).status,
  ]).toEqual(['422 schema_violation', 200]);
});

test('the links of a structured document stay in the sandbox of the URL', async () => {
  const { json, origin } = await serveData({ posts: [] }, { Documents: [{ Route: 'doc', Structured: true }] });
  expect(await json('/doc?_sandbox=mine')).toEqual({ data: { posts: { href: `${origin}/doc/posts?_sandbox=mine` } } });
});
