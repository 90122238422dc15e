import { expect, test } from 'vitest';
import { secured } from '../support/auth.js';
import { screenshot, windowOn } from '../support/browser.js';
import { BLOG } from '../support/graphql.js';
import { serveData } from '../support/serve.js';

const resultOf = (page) => () => page.locator('.result-window').innerText();
const run = (page) => page.locator('.graphiql-execute-button').click();

async function type(page, editor, text) {
  await page.locator(`${editor} .CodeMirror:visible`).click();
  await page.keyboard.press('Control+A');
  await page.keyboard.insertText(text);
}

test('the playground runs its starter query, and completes a field', async () => {
  const { origin } = await serveData(BLOG);
  const page = await (await windowOn(origin))('/graphql');
  await page.getByText('_take').waitFor();
  await run(page);
  await expect.poll(resultOf(page)).toContain('"Ada"');

  await type(page, '.graphiql-query-editor', '{ configuration { ');
  await page.keyboard.type('ret');
  await page.locator('.CodeMirror-hint', { hasText: 'retries' }).waitFor();
  await screenshot(page, 'playground');
  await page.keyboard.press('Enter');
  await page.keyboard.insertText(' } }');
  await run(page);
  await expect.poll(resultOf(page)).toContain('"retries": 3');
});

test('its headers open a subscription', async () => {
  const { origin, call } = await serveData(BLOG, secured('apikey'));
  const page = await (await windowOn(origin))('/graphql');
  await page.getByText('X-API-KEY').first().waitFor();
  await screenshot(page, 'playground-locked');
  await type(page, '.graphiql-editor-tool', '{"X-API-KEY": "local-key"}');
  await type(page, '.graphiql-query-editor', 'subscription { changed { path } }');
  await run(page);
  const writeAndLook = () => call('PUT /api/users/1', {}, { 'x-api-key': 'local-key' }).then(resultOf(page));
  await expect.poll(writeAndLook).toContain('/api/users/1');
});
