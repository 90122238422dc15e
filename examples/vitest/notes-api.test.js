import { createServer } from 'nest-fake-server';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { createNotesApi } from './notes-api.js';

const server = await createServer({
  data: { notes: [{ id: 1, text: 'Call Ada' }] },
  settings: { Authentication: { Enabled: true, Users: [{ Username: 'demo', Password: 'change-me' }] } },
});
afterAll(() => server.close());

let sandbox;
let api;
beforeEach(async () => {
  sandbox = await server.sandbox();
  const { headers } = await sandbox.login('demo', 'change-me');
  api = createNotesApi(sandbox.url, headers);
});
afterEach(() => sandbox.close());

test('tries again after one failed call', async () => {
  await sandbox.mock('GET /api/notes', { statusCode: 503, times: 1 });
  expect(await api.list()).toEqual([{ id: 1, text: 'Call Ada' }]);
});

test('sends only the text of a new note', async () => {
  await api.add('Buy milk');
  const { requestBody } = await sandbox.waitForRequest({ method: 'POST', path: '/api/notes' });
  expect(requestBody).toEqual({ text: 'Buy milk' });
});

test('reports an expired token', async () => {
  await sandbox.expireTokens();
  await expect(api.list()).rejects.toThrow('401');
});
