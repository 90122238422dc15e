import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bearer, logIn, secured } from '../support/auth.js';
import { inSandbox } from '../support/client.js';
import { ROOT } from '../support/command.js';
import { endOf, submit } from '../support/jobs.js';
import { DATA as OPENID_DATA, flowOf, openIdSettings } from '../support/openid.js';
import { scratchSchema } from '../support/postgres.js';
import { serve } from '../support/serve.js';
import { openWebSocket, TRANSPORTS } from '../support/sockets.js';

const DATA = { posts: [{ id: 1, n: 0 }], profile: { name: 'Ada' } };
const ACCOUNTS = { Accounts: { Enabled: true, BcryptCost: 4 } };
const ADA = { email: 'ada@example.com', password: 'secret-1' };
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** They start together, so every test also races to create the tables and to save the seed. */
async function twoReplicas(settings = {}, data: object = DATA, options = {}) {
  const place = scratchSchema();
  const start = (more = {}) => serve(place.optionsWith({ data, settings: { ...settings, ...more }, ...options }));
  const [a, b] = await Promise.all([start(), start()]);
  return { ...place, a, b, start, either: (index) => (index % 2 ? [a, b] : [b, a]) };
}

test('ids are unique, each write is read back at once from the other, and all hear each event once, in order', async () => {
  const { a, b, either } = await twoReplicas({ DataStore: { EagerDataReload: false } });
  const listeners = await Promise.all(
    [a, b].flatMap(({ origin }) => Object.values(TRANSPORTS).map((open) => open(origin))),
  );
  await times(16, async (writer) => {
    const [here, there] = either(writer);
    for (let n = 0; n < 15; n++) {
      const { id } = (await here.call('POST /api/posts', { writer, n })).json;
      expect(await there.json(`/api/posts/${id}`)).toEqual({ id, writer, n });
    }
  });
  const ids = Array.from({ length: 241 }, (_, index) => index + 1);
  expect([await a.ids('/api/posts'), await b.ids('/api/posts')]).toEqual([ids, ids]);
  for (const { events } of listeners)
    await expect.poll(() => events.map(({ itemId }) => Number(itemId))).toEqual(ids.slice(1));
});

test('of the writers with one If-Match, one wins', async () => {
  const { a, either } = await twoReplicas();
  for (let round = 1; round <= 20; round++) {
    const { etag } = (await a.get('/api/posts/1')).headers;
    const outcomes = await times(4, (writer) =>
      either(writer)[0].outcome('PUT /api/posts/1', { round, writer }, { 'if-match': etag }),
    );
    expect(outcomes.map(String).toSorted()).toEqual(['204', ...Array(3).fill('412 precondition_failed')]);
    expect(await a.json('/api/posts/1')).toEqual({ id: 1, round, writer: outcomes.indexOf('204') });
  }
});

test('after any writes, both replicas and one that starts later serve what memory would', async () => {
  const { a, b, either, start } = await twoReplicas();
  const memory = await serve({ data: DATA });
  const [name, id] = [fc.constantFrom('posts', 'a%00b', 'profile'), fc.integer({ min: 0, max: 4 })];
  const item = fc.record({ text: fc.string({ unit: 'binary' }), postId: id });
  const write = fc.oneof(
    {
      weight: 3,
      arbitrary: fc.tuple(
        name.map((it) => `POST /api/${it}`),
        fc.oneof(item, fc.array(item, { maxLength: 3 })),
      ),
    },
    {
      weight: 3,
      arbitrary: fc.tuple(
        fc
          .tuple(fc.constantFrom('PUT', 'PATCH', 'DELETE'), name, id)
          .map(([method, ...path]) => `${method} /api/${path.join('/')}`),
        item,
      ),
    },
    fc.tuple(
      fc.tuple(fc.constantFrom('PUT', 'DELETE'), name).map(([method, it]) => `${method} /api/${it}`),
      item,
    ),
    fc.tuple(
      id.map((it) => `DELETE /api/posts/${it}?_dependent=a%00b`),
      item,
    ),
    fc.constant(['POST /admin/reset', {}] as const),
  );
  const textOf = async ({ get }) => (await get('/admin/export')).text;
  for (const [index, [line, body]] of fc.sample(write, 300).entries()) {
    expect([line, await either(index >> 1)[0].outcome(line, body)]).toEqual([line, await memory.outcome(line, body)]);
    if (index % 30 === 29)
      expect(await Promise.all([a, b, await start()].map(textOf))).toEqual(Array(3).fill(await textOf(memory)));
  }
  expect(JSON.parse(await textOf(memory))).not.toHaveProperty('code');
});

test('a token works on both, a refresh token works once, and a logout holds on both and closes their sockets', async () => {
  const { a, b } = await twoReplicas(secured());
  const { access_token: token, refresh_token } = await logIn(a);
  const socket = await TRANSPORTS.WebSocket(b.origin, token);
  expect(await b.outcome('GET /api/posts', undefined, bearer(token))).toBe('200');
  const refreshes = await Promise.all(
    [a, b].map((it) => it.outcome('POST /token', { grant_type: 'refresh_token', refresh_token })),
  );
  expect(refreshes.toSorted()).toEqual(['200', '400 token_refused']);
  await a.call('POST /logout', undefined, bearer(token));
  await socket.closed;
  for (const { outcome } of [a, b])
    expect(await outcome('GET /api/posts', undefined, bearer(token))).toBe('401 unauthenticated');
});

test('an account is one on both, shows no hash, and its id is not given out again', async () => {
  const { a, b, sql } = await twoReplicas(ACCOUNTS, { users: [] });
  const heard = await openWebSocket(b.origin, '/ws');
  const registered = await Promise.all([a, b].map(({ call }) => call('POST /register', ADA)));
  expect(registered.map(({ status }) => status).toSorted((x, y) => x - y)).toEqual([201, 400]);
  const { accessToken, user } = registered.find(({ status }) => status === 201)!.json;
  const path = `/api/users/${user.id}`;
  for (const { call, outcome } of [a, b]) {
    expect(await outcome(`PATCH ${path}`, { name: 'Ada' }, bearer(accessToken))).toBe('204');
    expect((await call(`GET ${path}`, undefined, bearer(accessToken))).json).toEqual({
      id: user.id,
      email: ADA.email,
      name: 'Ada',
    });
  }
  expect([await a.outcome('POST /login', ADA), await b.outcome('POST /login', ADA)]).toEqual(['200', '200']);
  expect(JSON.stringify(await sql`select entry from log`)).not.toContain(ADA.password);
  expect(heard.texts.join()).not.toContain('$2');

  const socket = await TRANSPORTS.WebSocket(b.origin, accessToken);
  await a.call(`DELETE ${path}`, undefined, bearer(accessToken));
  await socket.closed;
  expect((await b.call('POST /register', ADA)).json.user.id).not.toBe(user.id);
});

test('jobs run once and in the order accepted, whichever replica takes them or is polled', async () => {
  const { a, either } = await twoReplicas({ Jobs: { DelayMs: 0 } }, { notes: [] });
  const jobs: string[] = [];
  for (let n = 0; n < 40; n++) jobs.push(await submit(either(n)[0], 'POST /async/notes', { n }));
  for (const [n, job] of jobs.entries()) {
    const [, there] = either(n);
    expect((await endOf(there, job)).headers.location).toBe(`${there.origin}/api/notes/${n}`);
  }
  expect(await a.json('/api/notes')).toEqual(jobs.map((_, n) => ({ id: n, n })));
});

test('snapshots and overlays are shared, and sandboxes are not', async () => {
  const { a, b } = await twoReplicas({ Overlays: { Enabled: true } });
  await a.call('PUT /api/profile', { name: 'Bo' });
  await a.call('PUT /admin/snapshots/bo');
  await a.call('PUT /api/v1/repository/flags', { branches: { qa: { patches: [] } } });
  await inSandbox(a, 'mine').call('PUT /api/profile', { name: 'Cy' });
  await b.call('POST /admin/reset');
  expect(await a.json('/api/profile')).toEqual({ name: 'Ada' });
  await b.call('POST /admin/snapshots/bo/restore');
  expect([
    await a.json('/api/profile'),
    await b.outcome('GET /api/v1/repository/flags'),
    await b.json('/admin/sandboxes'),
  ]).toEqual([{ name: 'Bo' }, '200', []]);
});

test("a contract's collections are saved with their first write, on either replica", async () => {
  const { a, b } = await twoReplicas({}, DATA, { openapi: `${ROOT}test/fixtures/shop.yaml` });
  const [name] = (await a.json('/api')).filter((it) => !(it in DATA));
  const before = await a.json(`/api/${name}`);
  for (const { call } of [a, b]) await call(`POST /api/${name}`, {});
  const [here, there] = [await a.json(`/api/${name}`), await b.json(`/api/${name}`)];
  expect([here.length, there]).toEqual([before.length + 2, here]);
});

test('a read-only replica follows the others, and leaves their jobs to them', async () => {
  const { optionsWith } = scratchSchema();
  const reader = await serve(optionsWith({ data: DATA, settings: { Api: { ReadOnly: true } } }));
  expect(await reader.ids('/api/posts')).toEqual([1]);
  const writer = await serve(optionsWith({ data: { posts: [{ id: 7 }] }, settings: { Jobs: { DelayMs: 0 } } }));
  for (let n = 0; n < 5; n++)
    expect((await endOf(reader, await submit(writer, 'POST /async/posts', {}))).status).toBe(303);
  expect([await reader.ids('/api/posts'), await reader.outcome('POST /api/posts', {})]).toEqual([
    [7, 8, 9, 10, 11, 12],
    '403 read_only',
  ]);
});

test('an edit in SQL reaches both replicas, and later writes hit the right rows', async () => {
  const { a, b, sql, start } = await twoReplicas({}, { posts: [{ id: 1 }, { id: 2 }, { id: 3 }] });
  const { events } = await openWebSocket(b.origin);
  await sql`delete from items where value ->> 'id' = '1'`;
  await a.call('PATCH /api/posts/2', { seen: true });
  for (const { json } of [a, b, await start()])
    expect(await json('/api/posts')).toEqual([{ id: 2, seen: true }, { id: 3 }]);
  await expect.poll(() => events.map(({ method }) => String(method)).toSorted()).toEqual(['PATCH', 'PUT']);
});

test("a middleware's write is saved before its answer, and one that clashes is refused and not lost", async () => {
  const writes = {
    '/insert': (db) => db.get('notes').insert({}).write(),
    '/count': (db) => db.update('counter.n', (n) => n + 1).write(),
    '/push': (db) => db.get('tags').push('same').write(),
  };
  const middlewares = [(req, res, next) => (writes[req.path] ? res.json(writes[req.path](req.app.db)) : next())];
  const { a, either } = await twoReplicas({}, { notes: [{ id: 1 }], counter: { n: 0 }, tags: [] }, { middlewares });
  for (const path of Object.keys(writes)) {
    await times(4, async (writer) => {
      const [here, there] = either(writer);
      for (let saved = 0; saved < 10;) {
        const { status, json } = await here.call(`POST ${path}`);
        if (status === 200) saved++;
        else expect(json.code).toBe('write_conflict');
        if (status === 200 && path === '/insert') expect(await there.json(`/api/notes/${json.id}`)).toEqual(json);
      }
    });
  }
  const { notes, counter, tags } = await a.json('/admin/export');
  expect([new Set(notes.map(({ id }) => id)).size, counter.n, tags.length]).toEqual([41, 40, 40]);
});

test('after the schema is made anew under a replica, both take the same tokens', async () => {
  const { a, sql, schema, start } = await twoReplicas(secured());
  await logIn(a);
  await sql`drop schema ${sql(schema)} cascade`;
  expect(await a.outcome('GET /health')).toBe('503');
  const headers = bearer((await logIn(await start())).access_token);
  await expect.poll(() => a.outcome('GET /api/posts', undefined, headers)).toBe('200');
});

test('replicas share the key of OpenID Connect, its codes and an expiry', async () => {
  const { a, b } = await twoReplicas(openIdSettings({ Issuer: 'https://login.test' }), OPENID_DATA);
  const [keysOfA, keysOfB] = await Promise.all([a.json('/oidc/jwks'), b.json('/oidc/jwks')]);
  const { access_token } = (await flowOf(b).exchange((await flowOf(a).submit()).result.code)).json;
  expect([keysOfA, await a.outcome('GET /auth/me', undefined, bearer(access_token))]).toEqual([keysOfB, '200']);
  await b.server.expireTokens();
  expect(await a.outcome('GET /auth/me', undefined, bearer(access_token))).toBe('401 unauthenticated');
});

test('a reset of large data after a DELETE reaches the other replica and the tables', async () => {
  const posts = Array.from({ length: 2500 }, (_, index) => ({ id: index + 1 }));
  const { a, b, start } = await twoReplicas({}, { posts, profile: { name: 'Ada' } });
  await a.call('DELETE /api/posts/7');
  await a.call('PUT /api/posts/9', { n: 1 });
  await a.call('PUT /api/profile', {});
  await a.call('POST /admin/reset');
  await a.call('DELETE /api/posts/8');
  const expected = { posts: posts.toSpliced(7, 1), profile: { name: 'Ada' } };
  for (const replica of [a, b, await start()]) expect(await replica.json('/admin/export')).toEqual(expected);
});
