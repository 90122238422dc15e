import { describe, expect, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { inSandbox } from './support/client.js';
import { listen, library, serve, serveData } from './support/serve.js';
import express from 'express';

const DATA = { notes: [{ id: 1 }] };
const countOf = (values, wanted) => values.filter((value) => value === wanted).length;
const sendMany = ({ outcome }) => Promise.all(Array.from({ length: 30 }, () => outcome('GET /api/notes')));

/** How a POST fails, as its client sees it. */
async function failureOf(origin, headers = {}) {
  const init = {
    method: 'POST',
    body: '{"text": "a"}',
    headers: { 'content-type': 'application/json', ...headers },
    signal: AbortSignal.timeout(1500),
  };
  const response = await fetch(`${origin}/api/notes`, init).catch((error) => error.cause?.code ?? error.name);
  if (typeof response === 'string') return response;
  return response.text().then(
    () => 'none',
    () => `${response.status} and half a body`,
  );
}

describe.each([
  ['reset', 'ECONNRESET', 1],
  ['hang', 'TimeoutError', 1],
  ['truncate', '201 and half a body', 2],
  ['lost-response', 'UND_ERR_SOCKET', 2],
])('the fault %s', (fault, failure, count) => {
  test.each(['header', 'simulation', 'mock'])('is caused once by a %s', async (way) => {
    const { origin, server, json } = await serveData(DATA);
    if (way === 'simulation') await server.simulate({ Error: { Enabled: true, Fault: fault, Times: 1 } });
    if (way === 'mock') await server.mock('POST /api/notes', { fault, times: 1 });
    expect(await failureOf(origin, way === 'header' ? { 'x-simulate-fault': fault } : {})).toBe(failure);
    expect([(await json('/api/notes')).length, await failureOf(origin)]).toEqual([count, 'none']);
    expect(await server.waitForRequest({ status: null })).toMatchObject({ requestBody: { text: 'a' } });
  });
});

test('a fault applies to GraphQL, and a request that hangs does not hold up the stop', async () => {
  const { call, server } = await serveData(DATA);
  await expect(
    call('POST /graphql', { query: '{ notes { id } }' }, { 'x-simulate-fault': 'truncate' }),
  ).rejects.toThrow('terminated');
  const hanging = call('GET /api/notes', undefined, { 'x-simulate-fault': 'hang' }).catch((error) => error.message);
  await call('GET /health');
  await server.close();
  expect(await hanging).toBe('fetch failed');
});

test('a simulated 429 or 503 can carry Retry-After, and an unknown fault is refused', async () => {
  const { get } = await serveData(DATA, { Simulate: { Error: { RetryAfterSeconds: 7 } } });
  const retryAfterOf = async (status, more = {}) =>
    (await get('/api/notes', { 'x-simulate-status': status, ...more })).headers['retry-after'];
  expect([
    await retryAfterOf('429'),
    await retryAfterOf('503', { 'x-simulate-retry-after': '2' }),
    await retryAfterOf('500'),
  ]).toEqual(['7', '2', undefined]);
  expect((await get('/api/notes', { 'x-simulate-fault': 'drop' })).json.detail).toContain('must be one of reset');
});

describe('times', () => {
  test('holds exactly under concurrency, for each sandbox, and again after a reset', async () => {
    const server = await serve({ data: DATA, mocks: { 'GET /api/notes': { statusCode: 503, times: 3 } } });
    expect([countOf(await sendMany(server), '503'), countOf(await sendMany(inSandbox(server, 'a')), '503')]).toEqual([
      3, 3,
    ]);
    expect(await server.json('/admin/mocks')).toMatchObject([{ times: 3, timesLeft: 0 }]);
    await server.server.reset();
    expect(countOf(await sendMany(server), '200')).toBe(27);
  });

  test('holds exactly in a simulation', async () => {
    const server = await serveData(DATA, {
      Simulate: { Delay: { Enabled: true, MinMs: 20 }, Error: { Enabled: true, Times: 4 } },
    });
    expect(countOf(await sendMany(server), '500 simulated_error')).toBe(4);
  });

  test('is not used up by a request without credentials, or by the lookup of a handler', async () => {
    const handler = library.createHandler({
      data: DATA,
      settings: secured(),
      mocks: { '/once': { statusCode: 503, times: 1 } },
    });
    const server = await listen(express().use(handler));
    const headers = bearer((await logIn(server)).access_token);
    expect([
      await server.outcome('GET /once'),
      await server.outcome('GET /once', undefined, headers),
      await server.outcome('GET /once', undefined, headers),
    ]).toEqual(['401 unauthenticated', '503', '404']);
    await handler.close();
  });
});

describe('a stream', () => {
  test('sends each chunk as its own piece', async () => {
    const { origin } = await serve({ mocks: { '/chat': { stream: { chunks: ['a', 'b'], intervalMs: 60_000 } } } });
    const reader = (await fetch(`${origin}/chat`)).body!.getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toBe('a');
    await reader.cancel();
  });

  test('sends events, in which text from the request stays data', async () => {
    const events = [{ delta: 'Hi' }, { event: 'echo', id: 2, data: '${req.body.text}' }, '[DONE]'];
    const { origin } = await serve({ mocks: { '/chat': { stream: { events, intervalMs: 1 } } } });
    const response = await fetch(`${origin}/chat`, {
      method: 'POST',
      body: new URLSearchParams({ text: 'a\n\nevent: b' }),
    });
    expect([response.headers.get('content-type'), await response.text()]).toEqual([
      'text/event-stream',
      'data: {"delta":"Hi"}\n\nevent: echo\nid: 2\ndata: a\ndata: \ndata: event: b\n\ndata: [DONE]\n\n',
    ]);
  });
});

describe('a field that a mock does not have', () => {
  test.each([
    [{ header: {} }, 'Did you mean "headers"'],
    [{ body: {} }, 'The body goes in mock'],
    [{ times: 0 }, 'times must be'],
    [{ fault: 'drop' }, 'fault must be'],
    [{ stream: { intervalMs: 5 } }, 'stream must have chunks or events'],
  ])('is 400 over HTTP: %j', async (fields, cause) => {
    const { status, json } = await (await serveData(DATA)).call('PUT /admin/mocks/a', { route: '/a', ...fields });
    expect([status, json.detail]).toEqual([400, expect.stringContaining(cause)]);
  });

  test('gets a warning in a file, and ordinary bodies get none', async () => {
    const bodies = {
      '/a': { times: 3 },
      '/b': { fault: 'none', stream: true },
      '/c': { statusCode: 200, message: 'ok' },
    };
    const { get, json, warnings } = await serve({
      mocks: { ...bodies, '/typo': { statusCode: 201, mock: 1, header: {} }, '/other': { mock: 1, status: 201 } },
    });
    expect([await Promise.all(Object.keys(bodies).map(json)), await get('/typo')]).toMatchObject([
      Object.values(bodies),
      { status: 201, json: 1 },
    ]);
    expect(warnings).toEqual([
      expect.stringContaining('Did you mean "headers"'),
      expect.stringContaining('"/other" is served as its body'),
    ]);
  });
});
