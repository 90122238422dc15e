// These run at the same time against one server, and each counts on having the three todos to itself.
import { expect } from '@playwright/test';
import { test } from './fixtures.js';

async function add(app, title) {
  await app.getByLabel('New todo').fill(title);
  await app.getByRole('button', { name: 'Add' }).click();
}

test('adds a todo, and sends only its title and state', async ({ app, backend }) => {
  await add(app, 'Buy milk');
  await expect(app.getByRole('listitem')).toHaveCount(4);
  const { requestBody } = await backend.waitForRequest({ method: 'POST', path: '/api/todos' });
  expect(requestBody).toEqual({ title: 'Buy milk', done: false });
});

test('deletes every todo', async ({ app }) => {
  for (const left of [2, 1, 0]) {
    await app.getByRole('button', { name: 'Delete' }).first().click();
    await expect(app.getByRole('listitem')).toHaveCount(left);
  }
});

test('follows a change by someone else, and a reset', async ({ app, backend }) => {
  await app.request.delete('/api/todos/1');
  await expect(app.getByRole('listitem')).toHaveCount(2);
  await backend.reset();
  await expect(app.getByRole('listitem')).toHaveCount(3);
});

test('shows the error of one failed call, and then works again', async ({ app, backend }) => {
  await backend.mock('POST /api/todos', { statusCode: 503, mock: { detail: 'Try again later.' }, times: 1 });
  await add(app, 'Buy milk');
  await expect(app.getByRole('alert')).toContainText('Try again later.');
  await add(app, 'Buy milk');
  await expect(app.getByRole('listitem')).toHaveCount(4);
});

test('asks for a login when its session expires', async ({ app, backend }) => {
  await backend.expireTokens();
  await expect(app.getByRole('button', { name: 'Log in' })).toBeVisible();
});
