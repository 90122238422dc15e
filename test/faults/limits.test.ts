import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { inSandbox, JSON_PATCH } from '../support/client.js';
import { runCommand, startCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { inlineSnapshotsOf, MANY_POSTS, STATE_FILE, writeStateJournal } from '../support/snapshots.js';
import { openWebSocket } from '../support/sockets.js';

const MIB = 1024 * 1024;
const CAPPED = { env: { NODE_OPTIONS: '--max-old-space-size=256' } };
const DATA = { notes: [{ id: 1, text: 'a'.repeat(40) + '!', list: [1] }], users: [{ id: 1, noteId: 1 }] };

const nested = (levels) => '['.repeat(levels) + ']'.repeat(levels);
/** As many as fit in the largest body. */
const filled = (open, memberAt, close, bytes = 10 * MIB) =>
  open +
  Array.from({ length: Math.floor((bytes - 20) / (memberAt(0).length + 1)) }, (_, index) => memberAt(index)).join() +
  close;
const name = (index) => `"k${index.toString(36).padStart(4, '0')}"`;
const graphql = (query) => ['POST /graphql', { query }];
const patch = (steps) => ['PATCH /api/notes/1', steps, { 'content-type': JSON_PATCH }];
const fragments = (count) =>
  Array.from(
    { length: count },
    (_, n) => `fragment F${n} on Note { a: users { note { ...F${n + 1} } } b: users { note { ...F${n + 1} } } }`,
  ).join(' ');

const REQUESTS: Record<string, [() => any[], string]> = {
  'the largest text': [() => ['POST /api/notes', { text: 'x'.repeat(10 * MIB - 20) }], '201'],
  'a body past the limit': [() => ['POST /api/notes', { text: 'x'.repeat(10 * MIB) }], '413 body_too_large'],
  'a body that inflates to 500 MiB': [
    () => [
      'POST /api/notes',
      Buffer.concat(Array(500).fill(gzipSync(Buffer.alloc(MIB, ' ')))),
      { 'content-encoding': 'gzip' },
    ],
    '413 body_too_large',
  ],
  'a body of the most items': [() => ['POST /api/notes', filled('[', () => '{}', ']')], '413 out_of_memory'],
  'a body of the most lists': [() => ['POST /api/notes', filled('{"a":[', () => '[]', ']}')], '413 out_of_memory'],
  'a body of the most numbers': [() => ['POST /api/notes', filled('{"a":[', () => '0', ']}')], '413 out_of_memory'],
  'a body of the most keys': [
    () => ['POST /api/notes', filled('{', (index) => `${name(index)}:0`, '}')],
    '413 out_of_memory',
  ],
  'a form of the most fields': [
    () => ['POST /api/notes', 'a=&'.repeat(3_000_000), { 'content-type': 'application/x-www-form-urlencoded' }],
    '413 out_of_memory',
  ],
  'a body of 50,000 items': [() => ['POST /api/notes', Array(50_000).fill({ a: 1 })], '201'],
  'the deepest body': [() => ['POST /api/notes', `{"a":${nested(199)}}`], '201'],
  'a body of nothing but depth': [() => ['POST /api/notes', nested(100_000)], '400 too_deep'],
  'a body that indentation blows up': [
    () => ['POST /api/notes', filled(`{"a":${'['.repeat(198)}`, () => '0', `${']'.repeat(198)}}`, MIB)],
    '413 out_of_memory',
  ],
  'a patch that doubles an item 60 times': [
    () => patch(Array(60).fill({ op: 'copy', from: '/list', path: '/list/-' })),
    '413 patch_too_large',
  ],
  'a patch of 100,000 steps': [() => patch(Array(100_000).fill({ op: 'add', path: '/list/0', value: 1 })), '204'],
  'a regular expression with no end': [() => ['GET /api/notes?text_like=(a%2B)%2B$'], '400 regex_too_slow'],
  'a GraphQL document of too many tokens': [
    () => graphql(`{ notes { ${'id '.repeat(2_000_000)} } }`),
    '400 query_too_costly',
  ],
  'a GraphQL document of nothing but comments': [
    () =>
      graphql(`
        ${'#\n'.repeat(3_000_000)}
        {
          notes {
            id
          }
        }
      `),
    '413 out_of_memory',
  ],
  'a GraphQL document that is too deep': [
    () => graphql(`{ ${'notes { '.repeat(5000)} id ${'}'.repeat(5000)} }`),
    '400 query_too_costly',
  ],
  'GraphQL fragments that double': [
    () =>
      graphql(`
        {
          notes {
            ...F0
          }
        }
        ${fragments(200)}
        fragment F200 on Note {
          id
        }
      `),
    '400 query_too_costly',
  ],
  'a GraphQL field 9,000 times': [() => graphql(`{ ${'notes{id} '.repeat(4500)} }`), '400 query_too_costly'],
};

async function startCapped(data: object = DATA, args: string[] = []) {
  const folder = folderWith({ 'db.json': data });
  return { ...(await startCommand(folder, ['db.json', ...args], CAPPED)), folder };
}

async function outcomeOf(server, request) {
  const { status, json } = await server.call(...request);
  return [status, status >= 400 ? (json.code ?? json.errors[0].extensions.code) : []].flat().join(' ');
}

async function expectWell(server) {
  expect([await server.outcome('POST /api/users', {}), await server.stop()]).toEqual(['201', 0]);
}

test.each(Object.keys(REQUESTS))('%s', async (label) => {
  const [requestOf, expected] = REQUESTS[label];
  const server = await startCapped();
  expect(await outcomeOf(server, requestOf())).toBe(expected);
  await expectWell(server);
});

test('writes are refused before the heap is full, and all that were answered are saved', async () => {
  const server = await startCapped();
  const body = JSON.stringify({ text: 'x'.repeat(9 * MIB) });
  let [answered, outcome] = [0, ''];
  while ((outcome = await server.outcome('POST /api/notes', body)) === '201') answered++;
  expect([outcome, answered > 5]).toEqual(['413 out_of_memory', true]);
  expect([await server.outcome('DELETE /api/notes/2'), await server.stop()]).toEqual(['204', 0]);
  expect(server.folder.json().notes).toHaveLength(answered);
});

test('the largest bodies at once', async () => {
  const server = await startCapped();
  const body = JSON.stringify({ text: 'x'.repeat(9 * MIB) });
  const outcomes = await Promise.all(Array.from({ length: 32 }, () => server.outcome('PUT /api/notes/1', body)));
  expect(outcomes.filter((outcome) => outcome !== '413 out_of_memory')).toEqual(expect.arrayContaining(['204']));
  expect(outcomes.filter((outcome) => !['204', '413 out_of_memory'].includes(outcome))).toEqual([]);
  await expectWell(server);
});

test('answers that would be far larger than the data', async () => {
  const notes = Array.from({ length: 6000 }, (_, id) => ({ id, userId: 1, [`only${id}`]: 1 }));
  const server = await startCapped({ notes, users: [{ id: 1, text: 'x'.repeat(MIB) }] } as any);
  const requests = [
    ['GET /api/notes?take=6000', undefined, { accept: 'text/csv' }],
    graphql('{ notes { user { notes { id } } } }'),
    graphql('{ notes { user { text } } }'),
    ['GET /api/notes?take=6000&_expand=user'],
    ['GET /api/notes?take=6000&_expand=user', undefined, { accept: 'text/xml' }],
  ];
  const outcomes: string[] = [];
  for (const request of requests) outcomes.push(await outcomeOf(server, request));
  expect(outcomes).toEqual([
    '400 response_too_large',
    '400 query_too_costly',
    '400 query_too_costly',
    '400 response_too_large',
    '400 response_too_large',
  ]);
  await expectWell(server);
});

test('queries that need more than the data leaves', async () => {
  const notes = Array.from({ length: 100_000 }, (_, id) => ({ id, text: `${id} ’${'x '.repeat(150)}` }));
  const server = await startCapped({ notes: [], users: [] }, ['--in-memory']);
  for (let from = 0; (await server.outcome('POST /api/notes', notes.slice(from, from + 5000))) === '201';)
    from = (from + 5000) % notes.length;
  expect([await server.outcome('GET /api/notes?q=lorem'), await server.outcome('GET /api/notes?_group=text')]).toEqual([
    '413 out_of_memory',
    '400 response_too_large',
  ]);
  expect([await server.outcome('GET /api/notes/1'), await server.outcome('DELETE /api/notes/1')]).toEqual([
    '200',
    '204',
  ]);
});

test('40 large snapshots are taken, and each is restored after a restart', async () => {
  const first = await startCapped({ posts: MANY_POSTS, users: [] });
  const steps = Array.from({ length: 40 }, (_, step) => step);
  for (const step of steps) {
    await first.call('PUT /api/posts/1', { step });
    expect(await first.outcome(`PUT /admin/snapshots/${step}`)).toBe('201');
  }
  await first.stop();
  const server = await startCommand(first.folder, ['db.json'], CAPPED);
  const box = inSandbox(server, 'a');
  for (const step of steps) {
    const client = step % 10 === 0 ? server : box;
    await client.call(`POST /admin/snapshots/${step}/restore`);
    expect(await client.json('/api/posts/1')).toEqual({ id: 1, step });
  }
  await expectWell(server);
}, 180_000);

test('sandboxes share the snapshot that they restore, and are refused different ones before the heap is full', async () => {
  const server = await startCapped({ posts: MANY_POSTS, users: [] });
  const restoreIn = async (step, snapshot) => {
    const box = inSandbox(server, `box-${step}`);
    const outcome = await box.outcome(`POST /admin/snapshots/${snapshot}/restore`);
    await box.get('/api/posts/1');
    return outcome;
  };
  await server.call('PUT /admin/snapshots/one');
  for (let step = 0; step < 100; step += 2)
    expect(await Promise.all([restoreIn(step, 'one'), restoreIn(step + 1, 'one')])).toEqual(['200', '200']);
  let outcome = '200';
  for (let step = 0; step < 100 && outcome === '200'; step++) {
    await server.call('PUT /admin/snapshots/other');
    outcome = await restoreIn(step, 'other');
  }
  for (let attempt = 0; attempt < 10; attempt++) expect(await restoreIn(99, 'other')).toBe('413 out_of_memory');
  await expectWell(server);
}, 180_000);

test('snapshots in memory are refused before the heap is full', async () => {
  const server = await startCapped({ posts: MANY_POSTS, users: [] }, ['--in-memory', '--Limits:Snapshots=10000']);
  let outcome = '201';
  for (let step = 0; step < 10_000 && outcome === '201'; step++)
    outcome = await server.outcome(`PUT /admin/snapshots/${step}`);
  expect(outcome).toBe('413 out_of_memory');
  expect(await server.outcome('POST /admin/snapshots/0/restore')).toBe('200');
  await expectWell(server);
}, 180_000);

test('a state of version 0.1 whose snapshots do not fit in the heap opens, with and without the lock', async () => {
  const records = inlineSnapshotsOf(50);
  const folder = folderWith({ 'db.json': DATA, [STATE_FILE]: JSON.stringify({ snapshots: records.slice(0, 25) }) });
  writeStateJournal(
    folder,
    records.slice(25).map((record) => [{ type: 'append', resource: 'snapshots', values: [record] }]),
  );
  for (const args of [['--in-memory'], []]) {
    const server = await startCommand(folder, ['db.json', ...args], CAPPED);
    expect(await server.json('/admin/snapshots')).toHaveLength(50);
    await server.call('POST /admin/snapshots/step-49/restore');
    expect((await server.get('/admin/export')).text).toBe(`${JSON.stringify(records[49].data, null, 2)}\n`);
    await expectWell(server);
  }
}, 180_000);

test('a socket message of the most values', async () => {
  const server = await startCapped();
  const { socket, closed } = await openWebSocket(server.origin, '/graphql', ['graphql-transport-ws']);
  socket.send(filled('{"type":"connection_init","payload":{"a":[', () => '{}', ']}}', 9 * MIB));
  expect(await closed).toContain('needs more memory');
  await expectWell(server);
});

test('a socket that does not read is cut off', async () => {
  const server = await startCapped(DATA, ['--in-memory']);
  const { socket, closed } = await openWebSocket(server.origin);
  socket.pause();
  const items = JSON.stringify(Array(20_000).fill({}));
  for (let round = 0; round < 16; round++) {
    expect([await server.outcome('POST /api/many', items), await server.outcome('POST /api', DATA)]).toEqual([
      '201',
      '200',
    ]);
  }
  socket.resume();
  expect(await closed).toBe('1006 ');
  await expectWell(server);
});

test.each([
  ['past the limit', (folder) => truncateSync(folder.path(), 401 * MIB), 'Limits.FileBytes'],
  ['too deep', (folder) => folder.write('db.json', nested(1_000_000)), 'Limits.Depth'],
  [
    'too large for the heap',
    (folder) =>
      folder.write(
        'db.json',
        filled('[', () => '{"a":[]}', ']', 60 * MIB),
      ),
    '--max-old-space-size',
  ],
])('a data file that is %s stops the start, or as an edit leaves the last good data', async (_, spoil, cause) => {
  const server = await startCapped();
  spoil(server.folder);
  expect([await server.json('/api/notes'), (await server.call('POST /api/users', {})).text]).toEqual([
    DATA.notes,
    expect.stringContaining(cause),
  ]);
  await server.stop();
  expect(await runCommand(server.folder, ['db.json'], CAPPED)).toEqual({
    status: 1,
    output: expect.stringContaining(cause),
  });
});
