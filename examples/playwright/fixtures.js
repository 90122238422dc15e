import { test as base } from '@playwright/test';
import { connect } from 'nest-fake-server';

export const test = base.extend({
  /** The test's own sandbox, which is dropped afterwards. */
  backend: [
    async ({ context, baseURL }, use) => {
      const sandbox = await connect(baseURL, { username: 'demo', password: 'change-me' }).sandbox();
      // A cookie, unlike a header, also goes along with the page's WebSocket.
      await context.addCookies(sandbox.cookies);
      await use(sandbox);
      await sandbox.close();
    },
    { auto: true },
  ],

  /** The todo app, logged in. */
  async app({ page, context, backend }, use) {
    await context.addCookies((await backend.login('demo', 'change-me')).cookies);
    await page.goto('/');
    await page.getByText('Live').waitFor();
    await use(page);
  },
});
