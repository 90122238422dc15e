import { expect, test } from 'vitest';
import { logIn, secured } from './support/auth.js';
import { runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serveData } from './support/serve.js';
import { openEventStream, openWebSocket } from './support/sockets.js';

const DATA = { news: [{ id: 1 }], reviews: [], newsletters: [] };
const failing = (Error, more = {}) => ({ Simulate: { Error: { Enabled: true, Probability: 100, ...Error }, ...more } });

async function millisecondsOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start + 5;
}

test('errors hit REST, jobs and GraphQL, write nothing, and spare the rest', async () => {
  const { outcome, origin, call, server } = await serveData(DATA, {
    ...failing({ Statuses: [503] }),
    Jobs: { DelayMs: 0 },
  });
  const { events } = await openWebSocket(origin);
  await openEventStream(origin);
  for (const line of ['POST /api/news', 'PUT /api/news/1', 'POST /api/reviews', 'POST /async/news', 'POST /graphql']) {
    expect([line, await outcome(line, { query: 'mutation { deleteNews(input: { id: 1 }) }' })]).toEqual([
      line,
      '503 simulated_error',
    ]);
  }
  for (const line of [
    'GET /health',
    'POST /admin/reload',
    'GET /swagger',
    'GET /swagger/v1/swagger.json',
    'GET /graphql',
    'OPTIONS /api/news',
  ]) {
    expect([line, await outcome(line, undefined, { accept: 'text/html' })]).toEqual([line, '200']);
  }
  expect(
    (await call('OPTIONS /api/news', undefined, { origin: 'http://app.test', 'access-control-request-method': 'PUT' }))
      .status,
  ).toBe(204);
  await server.reset();
  expect(events).toEqual([]);
});

test('errors hit the token route', async () => {
  expect(await logIn(await serveData(DATA, { ...secured(), ...failing({}) }))).toMatchObject({
    status: 500,
    code: 'simulated_error',
  });
});

test.each([
  [['/api/news'], ['/api/news', '/api/news/1']],
  [['api/news/:id'], ['/api/news/1']],
  [['/api/news/{id}'], ['/api/news/1']],
  [['/api/news*'], ['/api/news', '/api/news/1', '/api/newsletters']],
  [['*/reviews', '/api/n.ws'], ['/api/reviews']],
])('the patterns %j cover %j', async (Paths, covered) => {
  const { get } = await serveData(DATA, failing({ Paths }));
  const paths = ['/api/news', '/api/news/1', '/api/newsletters', '/api/reviews'];
  const statuses = await Promise.all(paths.map(async (path) => (await get(path)).status));
  expect(paths.filter((_, index) => statuses[index] === 500)).toEqual(covered);
});

test('a seed repeats the draws, which follow the probability', async () => {
  async function statusesWith(Seed, Probability) {
    const { get } = await serveData(DATA, failing({ Probability, Statuses: [502, 503] }, { Seed }));
    const statuses: number[] = [];
    for (let count = 0; count < 200; count++) statuses.push((await get('/api')).status);
    return statuses;
  }
  const statuses = await statusesWith(1, 25);
  expect(await statusesWith(1, 25)).toEqual(statuses);
  expect(await statusesWith(2, 25)).not.toEqual(statuses);
  expect(new Set(statuses)).toEqual(new Set([200, 502, 503]));
  expect(statuses.filter((status) => status !== 200).length / 200).toBeCloseTo(0.25, 0.8);
  expect(new Set(await statusesWith(1, 0))).toEqual(new Set([200]));
});

test('a delay holds up no other request, and a stop cuts it short', async () => {
  const { call, outcome, server } = await serveData(DATA, {
    Simulate: { Delay: { Enabled: true, Methods: ['delete'], MinMs: 600_000 } },
  });
  let isAnswered = false;
  const slow = call('DELETE /api/news/1').finally(() => (isAnswered = true));
  expect(await millisecondsOf(() => call('GET /api/news?_delay=300'))).toBeGreaterThan(300);
  expect([await outcome('GET /api/news/1'), isAnswered]).toEqual(['200', false]);
  await server.close();
  expect((await slow).status).toBe(204);
});

test('one request can ask for a delay or a status', async () => {
  const { get, ids, outcome } = await serveData(DATA);
  expect(await millisecondsOf(() => get('/api', { 'x-simulate-delay': '200' }))).toBeGreaterThan(200);
  expect(await outcome('DELETE /api/news/1', undefined, { 'x-simulate-status': '429' })).toBe('429 simulated_error');
  expect(await ids('/api/news?_delay=1')).toEqual([1]);
  for (const headers of [
    { 'x-simulate-delay': '60001' },
    { 'x-simulate-delay': 'soon' },
    { 'x-simulate-status': '200' },
  ]) {
    expect(await outcome('GET /api', undefined, headers)).toBe('400 bad_request');
  }
});

test('--delay and a comma list are flags', async () => {
  const args = [
    '-d',
    '200',
    '--Simulate:Error:Enabled=true',
    '--Simulate:Error:Probability=100',
    '--Simulate:Error:Methods=put,delete',
  ];
  const { get, outcome } = await startCommand(folderWith(), args);
  expect(await millisecondsOf(() => get('/api'))).toBeGreaterThan(200);
  expect([await outcome('GET /api'), await outcome('DELETE /api/a')]).toEqual(['200', '500 simulated_error']);
});

test.each([
  [['-d', 'slow'], '--delay: Simulate.Delay.MinMs must be a whole number'],
  [['-d', '5', '--Simulate:Delay:MaxMs=1'], 'MaxMs (1) must not be below MinMs (5)'],
  [['--Simulate:Error:Probability=101'], 'must be a percentage from 0 to 100, not 101'],
])('%j stops the start', async (args, message) => {
  expect(await runCommand(folderWith(), ['-p', '0', ...args])).toEqual({
    status: 1,
    output: expect.stringContaining(message),
  });
});
