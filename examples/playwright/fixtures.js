import { randomUUID } from 'node:crypto';
import { test as base } from '@playwright/test';

export const test = base.extend({
  /** A client for the test's own sandbox, which is dropped afterwards. */
  backend: [
    async ({ playwright, request, context, baseURL }, use) => {
      const sandbox = randomUUID();
      // A cookie, unlike a header, also goes along with the page's WebSocket.
      await context.addCookies([{ name: 'sandbox', value: sandbox, url: baseURL }]);
      const login = await request.post('/token', { data: { username: 'demo', password: 'change-me' } });
      const extraHTTPHeaders = { 'X-Sandbox': sandbox, Authorization: `Bearer ${(await login.json()).access_token}` };
      const backend = await playwright.request.newContext({ baseURL, extraHTTPHeaders });
      await use(backend);
      await backend.delete(`/admin/sandboxes/${sandbox}`);
      await backend.dispose();
    },
    { auto: true },
  ],

  /** The todo app, logged in. */
  async app({ page }, use) {
    await page.goto('/');
    await page.getByLabel('Password').fill('change-me');
    await page.getByRole('button', { name: 'Log in' }).click();
    await page.getByText('Live').waitFor();
    await use(page);
  },
});
