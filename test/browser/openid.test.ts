import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { screenshot, windowOn } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { serve } from '../support/serve.js';

const EXAMPLE = `${ROOT}examples/openid`;
const read = (path) => readFileSync(path, 'utf8');

test('an app with oidc-client-ts on another origin logs in, reads its own notes, renews its token and logs out', async () => {
  const backend = await serve({
    source: `${EXAMPLE}/notes.json`,
    inMemory: true,
    config: `${EXAMPLE}/appsettings.json`,
  });
  const files = folderWith({
    'index.html': read(`${EXAMPLE}/public/index.html`),
    'app.js': read(`${EXAMPLE}/public/app.js`).replace('BACKEND = location.origin', `BACKEND = '${backend.origin}'`),
    'oidc-client-ts.min.js': read(`${ROOT}node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js`),
  });
  const app = await serve({ serve: files.root });
  const page = await (await windowOn('http://127.0.0.1'))(app.origin);
  const press = (name) => page.getByRole('button', { name }).click();

  await press('Log in');
  await page.getByLabel('User name or email').fill('ada@example.test');
  await page.getByLabel('Password').fill('wrong');
  await press('Log in');
  await page.getByRole('alert').waitFor();
  await screenshot(page, 'openid-login');
  await page.getByLabel('Password').fill('change-me');
  await press('Log in');
  await page.getByText('Hello, Ada.').waitFor();
  await expect.poll(() => page.getByRole('listitem').allTextContents()).toEqual(["Ada's first note"]);

  async function reloadWithExpiredToken() {
    await backend.server.expireTokens();
    await backend.server.clearRequests();
    await press('Reload');
    await backend.server.waitForRequest({ method: 'GET', path: '/api/notes', status: 304 }, { timeout: 20_000 });
    return (await backend.server.requests({ method: 'POST', path: '/token' })).map(
      ({ requestBody }) => /grant_type=(\w+)/.exec(requestBody)?.[1],
    );
  }
  expect(await reloadWithExpiredToken()).toEqual(['refresh_token']);
  // Without a refresh token, the library renews in a hidden frame.
  await page.evaluate(() => {
    const key = Object.keys(sessionStorage).find((each) => each.startsWith('oidc.user'))!;
    sessionStorage.setItem(
      key,
      JSON.stringify({ ...JSON.parse(sessionStorage.getItem(key)!), refresh_token: undefined }),
    );
  });
  expect(await reloadWithExpiredToken()).toEqual(['authorization_code']);

  await press('Log out');
  await press('Log in');
  await page.getByLabel('Password').waitFor();
});
