import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { findChromium, windowOn } from '../support/browser.js';
import { clientOf } from '../support/client.js';
import { ROOT } from '../support/command.js';
import { followPage } from '../support/doc-page.js';

test('the tutorial leads to an app with a login and live updates, and to a passing test', async () => {
  const open = await windowOn((await followPage('docs/getting-started.md')).origin);
  const first = await open('/');
  await first.getByPlaceholder('Email').fill('ada@example.test');
  await first.getByPlaceholder('Password').fill('secret');
  await first.getByRole('button', { name: 'Log in' }).click();
  await first.getByText('Read the manual').waitFor();
  const second = await open('/');
  await second.getByText('Read the manual').waitFor();
  await first.getByPlaceholder('New todo').fill('Water the plants');
  await first.getByRole('button', { name: 'Add' }).click();
  await expect.poll(() => second.getByRole('listitem').count()).toBe(7);
});

test('the Playwright recipe works as shown', { timeout: 120_000 }, async () => {
  await followPage('docs/recipes/playwright.md', {
    tools: { '@playwright/test': `${ROOT}node_modules` },
    env: { CHROMIUM: findChromium() },
  });
});

test('the steps of the Cypress recipe work, with a stand-in for cy', async () => {
  const { folder, origin } = await followPage('docs/recipes/cypress.md');
  const page = await (await windowOn(origin))('/health');
  // As in Cypress, a command is only queued when it is called.
  const steps: (() => Promise<unknown>)[] = [];
  let response;
  const cy = {
    request(...args) {
      const [method, path, body] = args.length === 1 ? ['GET', ...args] : args;
      steps.push(async () =>
        expect((response = await clientOf(origin).call(`${method} ${path}`, body)).status).toBeLessThan(400),
      );
      return {
        its: () => ({ should: (_, length) => steps.push(async () => expect(response.json).toHaveLength(length)) }),
      };
    },
    visit: (path) => steps.push(() => page.goto(path)),
    contains: (text) => steps.push(() => page.getByText(text).waitFor()),
  };
  runInNewContext(folder.read('cypress/e2e/notes.cy.js'), { cy, beforeEach: (run) => run(), it: (_, run) => run() });
  expect(steps.length).toBeGreaterThan(5);
  for (const step of steps) await step();
});
