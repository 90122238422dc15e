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
  const sent = await backend.get('/admin/requests?method=POST&path=/api/todos');
  expect(await sent.json()).toMatchObject([{ status: 201, requestBody: { title: 'Buy milk', done: false } }]);
});

test('deletes every todo', async ({ app }) => {
  for (const left of [2, 1, 0]) {
    await app.getByRole('button', { name: 'Delete' }).first().click();
    await expect(app.getByRole('listitem')).toHaveCount(left);
  }
});

test('follows a change by someone else, and a reset', async ({ app, backend }) => {
  await backend.delete('/api/todos/1');
  await expect(app.getByRole('listitem')).toHaveCount(2);
  await backend.post('/admin/reset');
  await expect(app.getByRole('listitem')).toHaveCount(3);
});

test('shows the error of a failing backend', async ({ app, backend }) => {
  await backend.put('/admin/simulate', { data: { Error: { Enabled: true, Probability: 100 } } });
  await add(app, 'Never saved');
  await expect(app.getByRole('alert')).toContainText('simulated');
  await expect(app.getByRole('listitem')).toHaveCount(3);
});
