import { expect, test } from 'vitest';
import { bearer, logIn, secured } from '../support/auth.js';
import { screenshot, windowOn } from '../support/browser.js';
import { BLOG } from '../support/graphql.js';
import { serveData } from '../support/serve.js';

test('Swagger UI authorizes by password, and creates an item', async () => {
  const server = await serveData({ ...BLOG, '<img src=x onerror=boom()>': [{ '</script>': 1 }] }, secured());
  const page = await (await windowOn(server.origin))('/swagger');
  await page.getByRole('button', { name: 'Authorize', exact: true }).click();
  await page.locator('#oauth_username').fill('demo');
  await page.locator('#oauth_password').fill('change-me');
  await page.getByRole('button', { name: 'Apply given OAuth2 credentials' }).click();
  await page.getByRole('button', { name: 'Remove authorization' }).waitFor();
  await page.locator('.close-modal').click();
  await screenshot(page, 'swagger');

  const adding = page.locator('#operations-users-addUser');
  await adding.locator('.opblock-summary-control').click();
  await adding.locator('textarea').fill('{"name": "From Swagger"}');
  await adding.getByRole('button', { name: 'Execute' }).click();
  await adding.locator('.live-responses-table').getByText('201').first().scrollIntoViewIfNeeded();
  await screenshot(page, 'swagger-created');
  expect((await server.get('/api/users/4', bearer((await logIn(server)).access_token))).json).toEqual({
    id: 4,
    name: 'From Swagger',
  });
});
