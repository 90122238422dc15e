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

const DEMO = { 'User name or e-mail': 'demo', Password: 'change-me' };
const ACCOUNT = { email: 'ada@example.com', password: 'long-enough' };
const NOTES = { notes: [{ id: 1, text: 'one' }] };
const withShortTokens = ({ Authentication = {}, Accounts = {}, ...rest }: any) => ({
  ...rest,
  Authentication: { ...Authentication, TokenLifetimeSeconds: 3 },
  Accounts: { ...Accounts, ClockToleranceSeconds: 0 },
});
const ACCOUNTS = { Accounts: { Enabled: true }, Access: { notes: 660 } };
const AS_ACCOUNT = { 'User name or e-mail': ACCOUNT.email, Password: ACCOUNT.password };

const button = (page, name) => page.getByRole('button', { name, exact: true });

async function logIn(page, fields) {
  await button(page, 'Log in').click();
  const dialog = page.getByRole('dialog');
  for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
  await button(dialog, 'Log in').click();
}

async function expectResult(page, query, text) {
  await type(page, '.graphiql-query-editor', query);
  await run(page);
  await expect.poll(resultOf(page)).toContain(text);
}

async function serveNotes(settings) {
  const server = await serveData(NOTES, settings);
  if (settings.Accounts?.Enabled) await server.call('POST /register', ACCOUNT);
  return server;
}

/** Writes with the login that the page holds, until the running subscription shows the write. */
async function expectEvent(page, { call }, text) {
  const writeAndLook = async () => {
    const [name, value] = JSON.parse(await page.evaluate('sessionStorage["fake-server login"]')).header;
    await call('PUT /api/notes/1', { text }, { [name]: value });
    return resultOf(page)();
  };
  await expect.poll(writeAndLook).toContain(`"text": "${text}"`);
}

async function subscribe(page) {
  await type(page, '.graphiql-query-editor', 'subscription { changed { item } }');
  await run(page);
}

test.each([
  ['token', secured('token'), DEMO],
  ['basic', secured('basic'), { 'User name or e-mail': 'zoë', Password: 'a:b c+é' }],
  ['apikey', secured('apikey'), { 'API key': 'local-key' }],
  ['account', ACCOUNTS, AS_ACCOUNT],
])('it offers a login by %s, which serves every kind of operation', async (scheme, settings, fields) => {
  const server = await serveNotes(settings);
  const page = await (await windowOn(server.origin))('/graphql');
  await expectResult(page, '{ notes { text } }', 'needs a login');
  await screenshot(page, `playground-locked-${scheme}`);
  await logIn(page, Object.fromEntries(Object.keys(fields).map((label) => [label, 'wrong'])));
  await page
    .getByRole('alert')
    .getByText(/is wrong/)
    .waitFor();
  await screenshot(page, `playground-login-${scheme}`);
  await button(page, 'Cancel').click();
  await logIn(page, fields);
  await page.getByText('Logged in as').waitFor();
  await expect.poll(resultOf(page)).not.toContain('needs a login');

  await type(page, '.graphiql-query-editor', '{ notes { ');
  const completeAndLook = () =>
    page.keyboard.press('Control+Space').then(() => page.locator('.CodeMirror-hint').allInnerTexts());
  await expect.poll(completeAndLook).toContain('text');
  await page.keyboard.press('Escape');
  await expectResult(page, '{ notes { text } }', '"one"');
  for (const [field, text] of [
    ['addNotes(input: { notes: { text: "two" } }) { notes { text } }', '"two"'],
    ['updateNotes(input: { id: 2, patch: { text: "three" } }) { notes { text } }', '"three"'],
    ['replaceNotes(input: { id: 2, notes: { text: "four" } }) { notes { text } }', '"four"'],
    ['deleteNotes(input: { id: 2 })', '"deleteNotes": true'],
  ]) {
    await expectResult(page, `mutation { ${field} }`, text);
  }
  await subscribe(page);
  await expectEvent(page, server, 'heard');
  await screenshot(page, `playground-subscribed-${scheme}`);

  await button(page, 'Log out').click();
  await page.getByRole('button', { name: /^Execute query/ }).waitFor();
  await expectResult(page, '{ notes { id } }', 'needs a login');
});

test.each([
  ['a configured user', secured(), DEMO],
  ['an account', ACCOUNTS, AS_ACCOUNT],
])('the login of %s outlasts its tokens, also in a subscription', async (_, settings, fields) => {
  const server = await serveNotes(withShortTokens(settings));
  const page = await (await windowOn(server.origin))('/graphql');
  await logIn(page, fields);
  await page.waitForTimeout(3100);
  await expectResult(page, 'mutation { addNotes(input: { notes: {} }) { notes { id } } }', '"id": 2');
  await Promise.all([page.waitForEvent('websocket'), subscribe(page)]);
  for (let renewals = 0; renewals < 2; renewals++) await page.waitForEvent('websocket');
  await expectEvent(page, server, 'later');
});

test('a logout ends a subscription whose socket the server has already closed', async () => {
  const server = await serveNotes(ACCOUNTS);
  const page = await (await windowOn(server.origin))('/graphql');
  await logIn(page, AS_ACCOUNT);
  await page.getByText('Logged in as').waitFor();
  await subscribe(page);
  await expectEvent(page, server, 'heard');

  // The logout's response is held until the page tries to renew its token, and the renewal until the logout has ended.
  const renewal = page.waitForRequest('**/token');
  await page.route('**/logout', async (route) => {
    const response = await route.fetch();
    await renewal;
    await route.fulfill({ response });
  });
  await page.route('**/token', (route) =>
    page
      .getByText('Not logged in')
      .waitFor()
      .then(() => route.continue()),
  );
  await button(page, 'Log out').click();
  await (await renewal).response();
  await page.getByRole('button', { name: /^Execute query/ }).waitFor();
});

test('it shares the login of the dashboard that opened it, through renewals and a logout', async () => {
  const server = await serveNotes(withShortTokens(secured()));
  const open = await windowOn(server.origin);
  const [other, dashboard] = [await open('/admin/'), await open('/admin/')];
  await logIn(other, { 'User name or e-mail': 'zoë', Password: 'a:b c+é' });
  await logIn(dashboard, DEMO);
  await button(dashboard, 'Log out').waitFor();
  const [page] = await Promise.all([
    dashboard.waitForEvent('popup'),
    dashboard.getByRole('link', { name: 'GraphQL playground' }).click(),
  ]);
  await page.getByText('Logged in as demo').waitFor();
  // Both tabs hold a socket, so both try to renew the token when it expires.
  await Promise.all([page.waitForEvent('websocket'), subscribe(page)]);
  for (let renewals = 0; renewals < 2; renewals++) await page.waitForEvent('websocket');
  await expectEvent(page, server, 'shared');
  await dashboard.getByRole('cell', { name: 'shared' }).waitFor();

  await other.close();
  await button(dashboard, 'Log out').click();
  await page.getByText('Not logged in').waitFor();
});

test('opened by its address, it takes the login of a dashboard, also a later one', async () => {
  const open = await windowOn((await serveNotes(secured('apikey'))).origin);
  const [earlier, dashboard] = [await open('/graphql'), await open('/admin/')];
  await logIn(dashboard, { 'API key': 'local-key' });
  await button(dashboard, 'Log out').waitFor();
  const later = await open('/graphql');
  for (const page of [earlier, later]) {
    await page.getByText('Logged in as API key').waitFor();
    await expectResult(page, '{ notes { text } }', '"one"');
  }
  await button(later, 'Log out').click();
  await dashboard.getByText('This server needs a login').waitFor();
  await earlier.getByText('Not logged in').waitFor();
});

test('typed headers open a subscription, and win over the login', async () => {
  const { origin, call } = await serveNotes(secured('apikey'));
  const page = await (await windowOn(origin))('/graphql');
  await button(page, 'Headers').click();
  await type(page, '.graphiql-editor-tool', '{"X-API-KEY": "local-key"}');
  await subscribe(page);
  const writeAndLook = () =>
    call('PUT /api/notes/1', { text: 'typed' }, { 'x-api-key': 'local-key' }).then(resultOf(page));
  await expect.poll(writeAndLook).toContain('"typed"');

  await logIn(page, { 'API key': 'local-key' });
  await page.getByRole('button', { name: /^Execute query/ }).waitFor();
  await type(page, '.graphiql-editor-tool', '{"x-api-key": "other"}');
  await expectResult(page, '{ notes { text } }', 'The API key is wrong');
  await expectResult(page, 'subscription { changed { path } }', '4403 The API key is wrong');
  await page.getByText('Logged in as API key').waitFor();
});

test('a placeholder header that was saved in the browser is removed, and other headers stay', async () => {
  const server = await serveNotes(secured());
  const headers = JSON.stringify({ Authorization: 'Bearer TOKEN', 'X-Mine': 'kept' }, null, 2);
  const query = '{ notes { text } }';
  const tab = { id: 'a', title: 'a', query, variables: null, headers, operationName: null, response: null };
  const saved = {
    shouldPersistHeaders: 'true',
    query,
    headers,
    tabState: JSON.stringify({ activeTabIndex: 0, tabs: [tab] }),
    queries: JSON.stringify({ queries: [{ query, headers }] }),
  };
  const localStorage = Object.entries(saved).map(([key, value]) => ({ name: `graphiql:${key}`, value }));
  const storageState = { cookies: [], origins: [{ origin: server.origin, localStorage }] };
  const page = await (await windowOn(server.origin, { storageState }))('/graphql');
  await logIn(page, DEMO);
  await page.getByText('Logged in as demo').waitFor();
  await run(page);
  await expect.poll(resultOf(page)).toContain('"one"');
  expect(await page.evaluate('JSON.stringify(localStorage)')).not.toContain('TOKEN');
  const [request] = await Promise.all([page.waitForRequest('**/graphql'), run(page)]);
  expect(request.headers()['x-mine']).toBe('kept');
});
