import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { JSON_PATCH } from './support/client.js';
import { ROOT, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { endOf, submit } from './support/jobs.js';
import { serveData } from './support/serve.js';

const DATA = { users: [{ id: 1, name: 'Ada' }], profile: {} };
const SOON = { Jobs: { DelayMs: 0 } };
const NEVER = { Jobs: { DelayMs: 3_600_000 } };

test('a job is accepted, waits, and can be cancelled', async () => {
  const { call, get, outcome, origin } = await serveData(DATA, NEVER);
  const accepted = await call('POST /async/users', { name: 'Bob' });
  expect(accepted).toMatchObject({ status: 202, headers: { location: `${origin}/async/queue/${accepted.json.id}` } });
  expect(accepted.json.id).toMatch(/^[\da-f-]{36}$/);
  const job = accepted.headers.location;
  const waiting = await get(job);
  expect([waiting.status, waiting.json, Number(waiting.headers['retry-after']) > 3500]).toEqual([
    200,
    { id: accepted.json.id, status: 'waiting' },
    true,
  ]);
  expect([await outcome(`DELETE ${job}`), await outcome(`GET ${job}`), await outcome(`DELETE ${job}`)]).toEqual([
    '204',
    '404 job_not_found',
    '404 job_not_found',
  ]);
});

test('a cancelled job never writes', async () => {
  const server = await serveData(DATA, { Jobs: { DelayMs: 700 } });
  await server.call(`DELETE ${await submit(server, 'DELETE /async/users/1')}`);
  await endOf(server, await submit(server, 'POST /async/users', {}));
  expect(await server.ids('/api/users')).toEqual([1, 2]);
});

test.each([
  [
    'POST /async/users',
    '{"n":4634045604195569665}',
    '/api/users/2',
    '[{"id":1,"name":"Ada"},{"id":2,"n":4634045604195569665}]',
  ],
  ['POST /async/users', [{}, {}], '/api/users', '[{"id":1,"name":"Ada"},{"id":2},{"id":3}]'],
  ['PUT /async/users/1', { a: 1 }, '/api/users/1', '[{"id":1,"a":1}]'],
  ['PATCH /async/users/1', { a: 1 }, '/api/users/1', '[{"id":1,"name":"Ada","a":1}]'],
  ['DELETE /async/users/1', undefined, '/api/users/1', '[]'],
])('%s ends in a 303', async (line, body, path, users) => {
  const server = await serveData(DATA, SOON);
  expect(await endOf(server, await submit(server, line, body))).toMatchObject({
    status: 303,
    headers: { location: server.origin + path },
  });
  expect((await server.get('/api/users')).text).toBe(users);
});

test('what cannot succeed is refused at once', async () => {
  const { outcome } = await serveData(DATA, NEVER);
  const cases: [string, unknown, string, object?][] = [
    ['POST /async/users', '{', '400 invalid_json'],
    ['POST /async/users', [1], '400 invalid_body'],
    ['PUT /async/users/9', [], '400 invalid_body'],
    ['PATCH /async/users/1', {}, '400 invalid_patch'],
    ['PATCH /async/users/1', [{ op: 'jump' }], '400 invalid_patch', { 'content-type': JSON_PATCH }],
    ['PATCH /async/users/1', { a: 1 }, '415 unsupported_media_type', { 'content-type': 'application/json' }],
    ['PATCH /async/users/9', { a: 1 }, '404 item_not_found'],
    ['PATCH /async/nobody/9', { a: 1 }, '404 resource_not_found'],
    ['GET /async/users', undefined, '405 method_not_allowed'],
    ['POST /async', {}, '404 route_not_found'],
  ];
  for (const [line, body, expected, headers] of cases)
    expect([line, await outcome(line, body, headers)]).toEqual([line, expected]);
});

test('a failed job gives the error of its write', async () => {
  const server = await serveData(DATA, SOON);
  const cases: [string, object?][] = [
    ['PUT /users/9'],
    ['POST /profile'],
    ['PUT /users'],
    ['PUT /users/1', { 'if-match': '"stale"' }],
  ];
  for (const [line, headers] of cases) {
    const { status, json } = await server.call(line.replace(' ', ' /api'), {}, headers);
    expect(await endOf(server, await submit(server, line.replace(' ', ' /async'), {}, headers))).toMatchObject({
      status,
      json,
    });
  }
});

test('OPTIONS names the methods', async () => {
  const { call } = await serveData(DATA);
  const allowed = await Promise.all(
    ['users', 'users/1', 'queue/1'].map(async (path) => (await call(`OPTIONS /async/${path}`)).headers.allow),
  );
  expect(allowed).toEqual(['POST, OPTIONS', 'PUT, PATCH, DELETE, OPTIONS', 'GET, DELETE, OPTIONS']);
});

test('Limits.Jobs bounds the waiting jobs and the finished ones', async () => {
  const full = await serveData(DATA, { ...NEVER, Limits: { Jobs: 2 } });
  const outcomes = await Promise.all([1, 2, 3].map(() => full.outcome('POST /async/users', {})));
  expect(outcomes.toSorted()).toEqual(['202', '202', '429 too_many_jobs']);

  const server = await serveData(DATA, { ...SOON, Limits: { Jobs: 2 } });
  const jobs: string[] = [];
  for (let count = 0; count < 3; count++) {
    jobs.push(await submit(server, 'POST /async/users', {}));
    await endOf(server, jobs.at(-1));
  }
  expect(await Promise.all(jobs.map((job) => server.outcome(`GET ${job}`)))).toEqual([
    '404 job_not_found',
    '303',
    '303',
  ]);
});

test.each(['SIGTERM', 'SIGKILL'] as const)('jobs outlast a %s, and run once, in order', async (signal) => {
  const folder = folderWith({ 'db.json': { notes: [] }, 'appsettings.json': { Jobs: { DelayMs: 2500 } } });
  const first = await startCommand(folder);
  const jobs: string[] = [];
  for (const n of [0, 1, 2]) jobs.push(await submit(first, 'POST /async/notes', { n }));
  await first.stop(signal);
  expect(folder.json()).toEqual({ notes: [] });

  const second = await startCommand(folder);
  await endOf(second, jobs.at(-1));
  expect(folder.json()).toEqual({ notes: [0, 1, 2].map((n) => ({ id: n, n })) });
  for (const job of jobs) expect(await second.outcome(`DELETE ${job}`)).toBe('204');
  expect([await second.stop(), folder.list()]).toEqual([0, ['appsettings.json', 'db.json']]);
});

test('a state of format 1 opens, and its running job is reported, not run again', async () => {
  const folder = folderWith({ 'db.json': { notes: [] } });
  cpSync(`${ROOT}test/fixtures/format-1/state.json`, folder.path('.fake-server/db.json/state/v1.json'), {
    recursive: true,
  });
  const server = await startCommand(folder);
  expect((await endOf(server, '/async/queue/waiting')).status).toBe(303);
  const outcomes = await Promise.all(
    ['running', 'done', 'failed'].map((id) => server.outcome(`GET /async/queue/${id}`)),
  );
  expect([outcomes, folder.json()]).toEqual([
    ['500 job_interrupted', '303', '404 item_not_found'],
    { notes: [{ id: 0, text: 'late' }] },
  ]);
});

test('only the exact segment "queue" names a job, however it is escaped', async () => {
  const server = await serveData({ ...DATA, Queue: [{ id: 1 }] }, NEVER);
  const job = await submit(server, 'POST /async/users', {});
  const lines = [
    'GET /async/Queue/1',
    'DELETE /async/Queue/1',
    `DELETE ${job.replace('queue', '%71ueue')}`,
    `GET ${job}/`,
  ];
  const outcomes: string[] = [];
  for (const line of lines) outcomes.push(await server.outcome(line));
  expect(outcomes).toEqual(['405 method_not_allowed', '202', '204', '404 job_not_found']);
});
