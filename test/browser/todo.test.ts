import { expect, test } from 'vitest';
import { screenshot, windowOn } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { serve } from '../support/serve.js';

const EXAMPLE = `${ROOT}examples/todo`;
const MARKUP = '<img src=x onerror=boom()>';

async function logIn(page, password = 'change-me') {
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Log in' }).click();
}

const linesOf = (page) => () =>
  page
    .locator('li')
    .evaluateAll((rows) => rows.map(({ children: [done, title] }) => `${done.checked ? 'x' : '-'} ${title.value}`));

test('the example logs in, edits, and follows another tab, also past the life of a token', async () => {
  const { origin } = await serve({
    source: `${EXAMPLE}/todos.json`,
    inMemory: true,
    config: `${EXAMPLE}/appsettings.json`,
    serve: `${EXAMPLE}/public`,
    settings: { Authentication: { TokenLifetimeSeconds: 3 } },
  });
  const open = await windowOn(origin, { viewport: { width: 700, height: 480 } });
  const [first, second] = [await open('/'), await open('/some/deep/link')];
  await logIn(first, 'wrong');
  await first.getByText('The user name or password is wrong.').waitFor();
  await screenshot(first, 'todo-login');
  for (const page of [first, second]) await logIn(page);
  await second.getByText('Live').waitFor();

  await first.getByLabel('New todo').fill(MARKUP);
  await first.keyboard.press('Enter');
  await first.getByLabel('Done').nth(1).check();
  await first.getByLabel('Delete').first().click();
  await expect
    .poll(linesOf(second))
    .toEqual(['x Open this page in a second tab', '- Edit a line, and watch the other tab', `- ${MARKUP}`]);
  await screenshot(second, 'todo');

  await first.getByText('Connecting').waitFor();
  await second.getByLabel('Title').nth(1).fill('Edited');
  await second.keyboard.press('Enter');
  await expect.poll(linesOf(first)).toContain('- Edited');
  await first.getByRole('button', { name: 'Log out' }).click();
  await first.getByRole('button', { name: 'Log in' }).waitFor();
});
