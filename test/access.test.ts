import { describe, expect, test } from 'vitest';
import { bearer } from './support/auth.js';
import { JSON_PATCH } from './support/client.js';
import { serveFile } from './support/serve.js';
import { graphqlSocket, TRANSPORTS } from './support/sockets.js';

const HUSH = 'hush';
const PATCHING = { 'content-type': JSON_PATCH };
const startingData = () => ({
  users: [1, 2].map((id) => ({
    id,
    email: `${id === 1 ? 'me' : HUSH}@example.test`,
    password: id === 1 ? 'secret' : `$2a$04$${'x'.repeat(53)}`,
  })),
  boards: [{ id: 1, noteId: 2 }],
  notes: [
    { id: 1, userId: 1, boardId: 1, text: 'mine' },
    { id: 2, userId: 2, boardId: 1, text: HUSH, tags: [{ id: 1, name: HUSH }], byKey: { [HUSH]: 1 } },
  ],
  diary: { userId: 2, [HUSH]: HUSH },
});

async function serveRules(Access, more = {}) {
  const server = await serveFile(startingData(), {
    settings: { Accounts: { Enabled: true, BcryptCost: 4 }, Access, Jobs: { DelayMs: 0 }, ...more },
  });
  const logIn = async (path, email) =>
    (await server.call(`POST ${path}`, { email, password: 'secret' })).json.accessToken;
  const token = await logIn('/login', 'me@example.test');
  return { ...server, token, me: bearer(token), logIn };
}

describe.each(['default', 'json-server', 'json-server-1'])('with an owner rule in the dialect %s', (Dialect) => {
  const serveOwned = () =>
    serveRules({ users: 600, notes: 600, diary: 600 }, { Api: { Dialect, Route: 'api', UpsertOnPut: true } });

  test("no read shows the other's items or a hash, and no answer depends on them", async () => {
    const { call, me, folder } = await serveOwned();
    const paths = [
      'db',
      'notes',
      'notes/2',
      'notes/2/text',
      'notes/2/tags/1',
      'notes/2/txet',
      'notes/2/byKey/hush2',
      'users',
      'users/2',
      'users/1',
      'users/1/password',
      'users/2/notes',
      'boards/1/notes',
      'boards/1/notes/2',
      'diary',
      'boards?_embed=notes',
      'boards?_expand=note',
      'notes?_expand=user',
      'notes?q=hus',
      'notes?text_like=^h',
      'notes?tags.name=x',
      'notes?userId=2',
      'notes?_group=text',
      'notes?_sort=-text&_limit=1',
      'users?password_like=.',
      'users?password=secret',
      'users?q=secret',
      'users?_group=password',
      'users?_sort=password',
      'users?_select=password',
      'users?_where={"password":{"gt":""}}',
      '666/notes',
      '644/notes/2',
    ];
    const queries = [
      '{ notes users }',
      '{ diary }',
      '{ boards { notes note } }',
      '{ notesCount usersCount(_q: "hus") }',
      '{ users { password } }',
      '{ boards { notes(_q: "hus") { id } } }',
    ];
    const answersTo = async (headers) => {
      const reads = [
        ...paths.map((path) => call(`GET /api/${path}`, undefined, headers)),
        ...queries.map((query) => call('POST /graphql', { query }, headers)),
      ];
      return (await Promise.all(reads)).map(({ status, text, headers: all }) => [
        status,
        text.replace('hush2', ''),
        all['x-total-count'],
      ]);
    };
    const [mine, anyones] = [await answersTo(me), await answersTo({})];
    const pages = await Promise.all(
      [me, {}].flatMap((headers) => [
        call('GET /swagger/v1/swagger.json', undefined, headers),
        call('GET /swagger/swagger-ui-init.js', undefined, headers),
        call('GET /graphql', undefined, { accept: 'text/html' }),
        call('POST /graphql', { query: '{ __schema { types { name fields { name } } } }' }, headers),
      ]),
    );
    expect(JSON.stringify([mine, anyones, pages.map(({ text }) => text)])).not.toMatch(/hush|\$2a|"secret/);
    expect([mine[1][1], mine[2][0], anyones[1][0]]).toEqual([expect.stringContaining('mine'), 403, 401]);

    const edited = folder.json();
    Object.assign(edited.notes[1], { text: 'other', tags: [{ id: 5 }] });
    edited.users[1].password = 'x';
    folder.write('db.json', edited);
    expect(await answersTo(me)).toEqual(mine);
  });

  test("no write changes the other's items, takes one over or gives one away", async () => {
    const { call, get, me, folder, origin, token } = await serveOwned();
    const before = folder.json();
    const writes: [string, unknown?, object?][] = [
      ['PUT notes/2', { userId: 1 }],
      ['PATCH notes/2', { userId: 1 }],
      ['DELETE notes/2'],
      ['PATCH notes/2', [{ op: 'test', path: '/text', value: HUSH }], PATCHING],
      ['POST notes/2/tags', {}],
      ['PUT notes/2/text', '"x"'],
      ['DELETE notes/2/tags/1'],
      ['DELETE boards/1/notes/2'],
      ['DELETE 666/notes/2'],
      ['DELETE boards/1?_dependent=notes'],
      ['POST notes', { userId: 2 }],
      ['POST notes', [{}, { userId: 2 }]],
      ['POST users/2/notes', {}],
      ['PUT notes/9', { userId: 2 }],
      ['PATCH notes/1', { userId: 2 }],
      ['PUT notes/1/userId', '2'],
      ['PATCH users/2', { password: 'taken' }],
      ['DELETE users/2'],
      ['PUT diary', { userId: 1 }],
      ['PATCH diary', { a: 1 }],
    ];
    for (const [line, body, headers] of writes) {
      expect([line, (await call(line.replace(' ', ' /api/'), body, { ...me, ...headers })).status]).toEqual([
        line,
        403,
      ]);
      const job = await call(line.replace('666/', '').replace(' ', ' /async/'), body, { ...me, ...headers });
      await expect
        .poll(async () => (job.status === 202 ? (await get(job.headers.location, me)).status : job.status))
        .toBe(403);
    }
    expect((await call('POST /api', {}, me)).status).toBe(403);
    const { ask } = graphqlSocket(origin, { connectionParams: { token } });
    for (const field of [
      'deleteNotes(input: { id: 2 })',
      'updateNotes(input: { id: 2, patch: { a: 1 } })',
      'replaceUsers(input: { id: 2, users: {} })',
      'addNotes(input: { notes: { userId: 2 } })',
    ]) {
      const query = `mutation { ${field} }`;
      for (const answer of [(await call('POST /graphql', { query }, me)).json, await ask(query)])
        expect(answer.errors[0].extensions.code).toBe('forbidden');
    }
    expect(folder.json()).toEqual(before);

    await call('DELETE /api/boards/1', undefined, me);
    expect(folder.json().notes.at(-1)).toEqual(before.notes[1]);
  });
});

test.each(Object.entries(TRANSPORTS))("a %s hears only of its own user's items", async (_, listen) => {
  const { call, origin, me, token, logIn } = await serveRules({ notes: 600, users: 600 });
  const [mine, anyones] = [await listen(origin, token), await listen(origin)];
  await call('POST /api/notes', {}, bearer(await logIn('/register', 'third@example.test')));
  await call('DELETE /api/notes/1', undefined, me);
  await call('POST /api/boards', {});
  await expect
    .poll(() => [mine, anyones].map(({ events }) => events.map(({ path }) => path)))
    .toEqual([['/api/notes/1', '/api/boards/2'], ['/api/boards/2']]);
});

test('a new item gets its owner, a replacement keeps it, and a job is for its own caller', async () => {
  const { call, get, me, folder, logIn } = await serveRules({ notes: { Read: 'anyone', Write: 'owner' } });
  await call('PUT /api/notes/1', { text: 'new' }, me);
  const job = (await call('POST /async/notes', {}, me)).headers.location;
  await expect.poll(async () => (await get(job, me)).status).toBe(303);
  expect(folder.json().notes.filter(({ userId }) => userId === 1)).toEqual([
    { id: 1, text: 'new', userId: 1 },
    { id: 3, userId: 1 },
  ]);
  expect([
    (await get(job)).status,
    (await get(job, bearer(await logIn('/register', 'third@example.test')))).status,
  ]).toEqual([401, 403]);
});

test.each([
  [666, '200 204 200 204 204'],
  [664, '200 401 200 204 204'],
  [660, '401 401 200 204 204'],
  [644, '200 401 200 403 204'],
  [640, '401 401 200 403 204'],
  [600, '401 401 403 403 204'],
  [444, '200 401 200 403 403'],
  [440, '401 401 200 403 403'],
  [400, '401 401 403 403 403'],
])('the digits %i mean the same as a rule and as a prefix', async (digits, statuses) => {
  for (const [Access, prefix] of [
    [{ notes: digits }, '/api'],
    [{}, `/api/${digits}`],
  ] as const) {
    const { call, me } = await serveRules(Access);
    const tries: [string, number, object][] = [
      ['GET', 2, {}],
      ['PATCH', 2, {}],
      ['GET', 2, me],
      ['PATCH', 2, me],
      ['PATCH', 1, me],
    ];
    const answers = await Promise.all(
      tries.map(([method, id, headers]) =>
        call(`${method} ${prefix}/notes/${id}`, method === 'GET' ? undefined : { a: 1 }, headers),
      ),
    );
    expect(answers.map(({ status }) => status).join(' ')).toBe(statuses);
  }
});

test('a rule replaces the default of authentication, and one who may only write learns nothing', async () => {
  const { call, outcome, json } = await serveRules(
    { boards: { Read: 'anyone' }, notes: { Read: 'nobody', Write: 'anyone' } },
    { Authentication: { Enabled: true } },
  );
  expect([
    await json('/api'),
    await outcome('POST /api/boards', {}),
    await outcome('GET /api/users'),
    await outcome('GET /api/boards', undefined, bearer('stale')),
  ]).toEqual([['boards'], '401 unauthenticated', '401 unauthenticated', '200']);
  expect((await call('PATCH /api/notes/2', { a: 1 }, { prefer: 'return=representation' })).json).toEqual({ id: 2 });
  expect(await outcome('PATCH /api/notes/2', [{ op: 'test', path: '/text', value: HUSH }], PATCHING)).toBe(
    '401 unauthenticated',
  );
});

test.each([755, 'owner', { Read: 'everyone' }])('the rule %j stops the start', async (notes) => {
  await expect(serveRules({ notes })).rejects.toThrow(/Access\.notes.* must be/);
});
