import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { postsOf } from '../../bench/posts.js';
import { secured } from '../support/auth.js';
import { screenshot, windowOn } from '../support/browser.js';
import { inSandbox } from '../support/client.js';
import { ROOT } from '../support/command.js';
import { serve, serveData, serveFile } from '../support/serve.js';

const BOOKSHOP = JSON.parse(readFileSync(`${ROOT}examples/bookshop.json`, 'utf8'));
const NOTES = { notes: [{ id: 1, text: 'one' }], config: { on: true } };

async function dashboardOf(server, place = '', options = {}) {
  const page = await (await windowOn(server.origin, options))(`/admin/#${place}`);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const dialog = page.getByRole('dialog');
  return {
    page,
    button,
    dialog,
    link: (name) => page.getByRole('link', { name }),
    live: () => page.getByText('Live', { exact: true }).waitFor(),
    column: (index) => () => page.locator(`tbody td:nth-child(${index})`).allTextContents(),
    /** Fills the open dialog's fields by their labels, and sends it. */
    submit: async (fields = {}) => {
      for (const [label, text] of Object.entries<string>(fields))
        await dialog.getByLabel(label, { exact: true }).fill(text);
      await dialog.getByRole('button').last().click();
    },
  };
}

describe.each(['default', 'json-server', 'json-server-1', 'laravel'])('in the dialect %s', (Dialect) => {
  const settings = { Api: { Dialect, Route: 'api', UseResultObject: true } };

  test('browses 100,000 items: pages, order and search', async () => {
    const posts = postsOf(100_000);
    const { page, button, column, link } = await dashboardOf(await serveData({ posts }, settings), '', {
      colorScheme: 'dark',
    });
    await link('posts 100,000').waitFor();
    await button('Last page').click();
    await expect.poll(column(1)).toContain('100000');
    await button('views').click();
    await page.locator('[aria-sort=ascending] button').click();
    await expect.poll(async () => (await column(3)())[0]).toBe('9999');
    await screenshot(page, 'dashboard-dark-100000');
    await page.keyboard.press('/');
    await page.keyboard.type(posts[777].title);
    await expect.poll(column(1)).toEqual(['778']);
  });

  test('adds, edits and deletes by keyboard, and bends no value', async () => {
    const text = '{"notes": [{"id": 1, "big": 4634045604195569665, "9": 1, "2": 2, "text": "one"}]}';
    const server = await serveFile(text, { settings });
    const { page, button, dialog, column, submit } = await dashboardOf(server);
    await button('Edit notes/1').press('Enter');
    const field = dialog.getByLabel('JSON');
    const start = await field.inputValue();
    await field.fill(start.replace('"one"', 'one'));
    await page.keyboard.press('Control+Enter');
    await dialog.getByText('Line 6, column 11').waitFor();
    await field.fill(start.replace('one', 'two'));
    await page.keyboard.press('Control+Enter');
    await expect.poll(() => server.folder.read()).toBe(text.replace('one', 'two'));
    await expect.poll(column(2)).toEqual(['4634045604195569665']);

    await button('Add item').click();
    await submit({ JSON: '{"text": "new"}' });
    await expect.poll(column(5)).toEqual(['two', 'new']);
    await button('Delete notes/1').click();
    await page.keyboard.press('Escape');
    await button('Delete notes/1').click();
    await submit();
    await expect.poll(() => server.folder.json().notes.map((note) => note.text)).toEqual(['new']);
  });
});

test("keeps the editor's text when the server refuses it, or someone else was first", async () => {
  const server = await serveData(NOTES, { Schemas: { notes: { properties: { text: { type: 'string' } } } } });
  const { button, dialog, submit } = await dashboardOf(server);
  await button('Edit notes/1').click();
  await submit({ JSON: '{"text": 5}' });
  await dialog.getByText('/text must be string').last().waitFor();
  await server.call('PATCH /api/notes/1', { text: 'theirs' });
  await submit({ JSON: '{"text": "mine"}' });
  await dialog.getByText('It was changed after you opened it').waitFor();
  await server.call('DELETE /api/notes/1');
  await button('Edit notes/1').waitFor({ state: 'detached' });
  expect(await dialog.getByLabel('JSON').inputValue()).toBe('{"text": "mine"}');
});

test('shows changes, edits by hand and requests as they happen', async () => {
  const server = await serveFile(NOTES);
  const { page, column, link, live } = await dashboardOf(server);
  await live();
  await server.call('POST /api/notes', { text: 'two' });
  await expect.poll(column(2)).toEqual(['one', 'two']);
  server.folder.write('db.json', { ...NOTES, added: [1, 2, 3] });
  await link('added 3').waitFor();
  await link('Activity').click();
  await server.call('DELETE /api/notes/1');
  await server.get('/api/nothing');
  const lines = (name) => () => page.getByRole('region', { name }).locator('.name').allTextContents();
  await expect.poll(lines('Requests')).toEqual(['/api/nothing', '/api/notes/1', '/api/notes']);
  await expect.poll(lines('Changes')).toEqual(['/api/notes/1', '/api/added', '/api/notes', '/api/notes/2']);
});

test('shows markup in names, keys, values and requests as text', async () => {
  const markup = '<img src=x onerror="document.title=1">';
  const server = await serveData({ [markup]: [{ id: markup, [markup]: `</td>${markup}` }] });
  await inSandbox(server, markup).call(`POST /api/${encodeURIComponent(markup)}`, markup);
  const page = await (await windowOn(server.origin))(`/?_sandbox=${encodeURIComponent(markup)}`);
  await page.getByRole('cell', { name: `</td>${markup}` }).waitFor();
  expect(await page.locator('main img, nav img, header img').count()).toBe(0);
  await page.getByRole('link', { name: 'Activity' }).click();
  await page.locator('summary').click();
  await page.locator('pre', { hasText: markup }).first().waitFor();
  expect([await page.locator('img').count(), await page.title()]).toEqual([0, 'fake-server']);
});

test.each(['token', 'basic', 'apikey'])('asks for a login by %s, and explains a wrong one', async (scheme) => {
  const { page, button, dialog, column, live, submit } = await dashboardOf(await serveData(NOTES, secured(scheme)));
  const fieldsWith = (secret) =>
    scheme === 'apikey'
      ? { 'API key': secret ?? 'local-key' }
      : { 'User name or e-mail': 'zoë', Password: secret ?? 'a:b c+é' };
  await button('Log in').click();
  await submit(fieldsWith('wrong'));
  await dialog.getByText(/is wrong/).waitFor();
  await submit(fieldsWith(undefined));
  await live();
  await page.reload();
  await expect.poll(column(2)).toEqual(['one']);
  await button('Log out').click();
  await page.getByText('This server needs a login').waitFor();
});

test('outlasts its token', async () => {
  const server = await serveData(NOTES, {
    ...secured('token', { TokenLifetimeSeconds: 2 }),
    Accounts: { ClockToleranceSeconds: 0 },
  });
  const { page, button, column, live, submit } = await dashboardOf(server);
  await button('Log in').click();
  await submit({ 'User name or e-mail': 'demo', Password: 'change-me' });
  await live();
  await page.getByText('Connecting…').waitFor();
  await button('Add item').click();
  await submit({ JSON: '{"text": "later"}' });
  await expect.poll(column(2)).toEqual(['one', 'later']);
});

test('resets, takes and restores snapshots, and switches errors on, all within its sandbox', async () => {
  const server = await serveData(NOTES);
  const box = inSandbox(server, 'demo');
  const { page, button, link, submit } = await dashboardOf(server, 'view=controls');
  await page.getByLabel('Sandbox', { exact: true }).selectOption('Open a sandbox…');
  await submit({ Name: 'demo' });
  await page.getByText('for the sandbox demo').waitFor();
  await Promise.all([box, server].map(({ call }) => call('POST /api/notes', {})));
  await button('Take a snapshot').click();
  await submit({ Name: 'two' });
  await button('Reset to the starting data').click();
  expect(await box.ids('/api/notes')).toEqual([1, 2]);
  await submit();
  await link('notes 1').waitFor();
  await button('Restore the snapshot two').click();
  await submit();
  await link('notes 2').waitFor();

  await page.getByLabel('Percent').fill('100');
  await page.getByRole('switch', { name: 'Fail requests' }).click();
  await link('Errors on').waitFor();
  expect([await box.outcome('GET /api/notes'), await server.ids('/api/notes')]).toEqual([
    '500 simulated_error',
    [1, 2],
  ]);
  await screenshot(page, 'dashboard-controls');
  await link('notes 2').click();
  await button('Edit notes/2').waitFor();
});

test('brings back the data that a reset replaced', async () => {
  const server = await serveFile(NOTES);
  await server.call('POST /api/notes', {});
  const { page, button, link, submit } = await dashboardOf(server, 'view=controls');
  const card = page.getByRole('region', { name: 'Backups' });
  await card.getByText('None yet').waitFor();
  await button('Reset to the starting data').click();
  await submit();
  await link('notes 1').waitFor();
  await card.getByText('edited, before a reset').waitFor();
  await screenshot(page, 'dashboard-backups');
  await card.getByRole('button', { name: 'Restore the backup' }).click();
  await submit();
  await link('notes 2').waitFor();
  await card.getByText('before restoring a backup').waitFor();
  expect(server.folder.json().notes).toHaveLength(2);
});

test('opens Swagger UI and the playground in its sandbox', async () => {
  const server = await serveData(NOTES);
  const open = await windowOn(server.origin);
  const page = await open('/admin/?_sandbox=a');
  const follow = async (name) => open(await page.getByRole('link', { name }).getAttribute('href'));
  const swagger = await follow('Swagger UI');
  await swagger.locator('.opblock-get', { hasText: '/api/config' }).first().click();
  await swagger.getByRole('button', { name: 'Execute' }).click();
  await follow('GraphQL playground');
  await expect
    .poll(async () =>
      (await inSandbox(server, 'a').json('/admin/requests')).map(({ method, path }) => `${method} ${path}`),
    )
    .toEqual(expect.arrayContaining(['GET /api/config', 'POST /graphql']));
});

test('gives the view as a request to copy, and as a download', async () => {
  const server = await serveData(BOOKSHOP);
  const { page, button, live } = await dashboardOf(server, 'resource=books', {
    permissions: ['clipboard-read', 'clipboard-write'],
    viewport: { width: 1200, height: 440 },
  });
  await live();
  await button('Edit books/1').waitFor();
  await screenshot(page, 'dashboard-light');
  await page.getByLabel('Search').fill('science');
  await page.getByText('2 found').waitFor();
  await button('curl').click();
  await button('Copy').click();
  await button('Copied').waitFor();
  expect(await page.evaluate('navigator.clipboard.readText()')).toBe(
    `curl '${server.origin}/api/books?q=science&_start=0&_end=25'`,
  );
  const [download] = await Promise.all([page.waitForEvent('download'), button('Download as CSV').click()]);
  expect([download.suggestedFilename(), readFileSync(await download.path(), 'utf8')]).toEqual([
    'books.csv',
    (await server.get('/api/books?q=science', { accept: 'text/csv' })).text,
  ]);
});

test('shows how to add the first item, and fits a narrow screen', async () => {
  const server = await serveData({});
  const { page, button, link, submit } = await dashboardOf(server, '', { viewport: { width: 360, height: 700 } });
  await page.getByText('No data yet').waitFor();
  await screenshot(page, 'dashboard-empty');
  await button('New collection').click();
  await submit({ Collection: 'users', JSON: JSON.stringify(BOOKSHOP.books[0]) });
  await link('users 1').waitFor();
  await screenshot(page, 'dashboard-narrow');
  for (const name of ['Activity', 'Controls', 'users 1']) {
    await link(name).click();
    await page.getByRole('heading', { level: 1, name: name.split(' ')[0] }).waitFor();
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  }
});

test('lists the mock routes, and shows the data that one of them hides', async () => {
  const server = await serve({ data: NOTES, mocks: { 'GET /api/notes': { mock: [], description: 'Empty' } } });
  const { page, link, column } = await dashboardOf(server);
  await expect.poll(column(2)).toEqual(['one']);
  await link('Controls').click();
  await page.getByRole('region', { name: 'Mock routes' }).getByText('GET /api/notes Empty').waitFor();
});

test("keeps the keyboard's place, refuses a changed id, and waits for a server that is away", async () => {
  const server = await serveData(NOTES);
  for (const name of ['a', 'b']) await inSandbox(server, name).get('/api');
  const { page, button, dialog, submit, column } = await dashboardOf(server);
  await button('Edit notes/1').click();
  await submit({ JSON: '{"id": 7}' });
  await dialog.getByText('cannot be changed').waitFor();
  await page.keyboard.press('Escape');
  await server.server.close();
  await page.getByLabel('Sandbox', { exact: true }).focus();
  for (const name of ['a', 'b']) {
    await page.keyboard.press('ArrowDown');
    await expect.poll(() => page.url()).toContain(`_sandbox=${name}`);
  }
  await page.getByText('cannot be reached').waitFor();
  await serve({ data: NOTES, port: Number(new URL(server.origin).port) });
  await expect.poll(column(2)).toEqual(['one']);
});

const PIXEL = Buffer.from('R0lGODlhAQABAIAAAP8AAAAAACH5BAAAAAAALAAAAAABAAEAAAICRAEAOw==', 'base64');

test.each(['default', 'json-server', 'json-server-1', 'spring'])(
  'filters by field in the dialect %s',
  async (Dialect) => {
    const { page, button, column } = await dashboardOf(
      await serveData(BOOKSHOP, { Api: { Dialect } }),
      'resource=authors',
    );
    const addFilter = async (field, operator, value) => {
      await page.getByLabel('Filter field').fill(field);
      await page.getByLabel('Filter operator').selectOption({ label: operator });
      await page.getByLabel('Filter value').fill(value);
      await page.keyboard.press('Enter');
    };
    await addFilter('home.country', '=', 'England');
    await expect.poll(column(1)).toEqual(['1', '3']);
    await addFilter('born', '>', '1790-01-01');
    await page.reload();
    await expect.poll(column(1)).toEqual(['3']);
    await screenshot(page, 'dashboard-filters');
    await button('Remove the filter home.country = England').click();
    await expect.poll(column(1)).toEqual(['2', '3']);
    await addFilter('name', 'contains', 'a&b');
    await page.getByText('No item matches.').waitFor();
  },
);

test('generates a collection from nothing, and tops it up', async () => {
  const { page, button, link, submit } = await dashboardOf(await serveData({}));
  await button('Generate').click();
  await submit({ Collection: 'products', 'Items in all': '30' });
  await link('products 30').waitFor();
  await button('Generate').click();
  await submit();
  await link('products 130').waitFor();
  await button('Show images from other sites').waitFor();
  await screenshot(page, 'dashboard-generated');
});

test('imports files, and shows their errors and warnings', async () => {
  const server = await serveData({});
  const { button, dialog, link, submit, column } = await dashboardOf(server);
  const choose = (name, text) =>
    dialog.locator('[type=file]').setInputFiles({ name, mimeType: '', buffer: Buffer.from(text, 'latin1') });
  await button('Import a file').click();
  await choose('stock.csv', 'name;price\nCafé;1,50\n');
  await submit();
  await dialog.getByText('name its encoding').waitFor();
  await submit({ 'Encoding, unless UTF-8 or UTF-16': 'windows-1252' });
  await expect.poll(column(2)).toEqual(['Café']);

  await button('Import a file').click();
  await choose('stock.ndjson', '{"name":"Ink"}\n');
  await submit();
  await link('stock 2').waitFor();
  await button('Import a file').click();
  await choose('all.json', '{"stock": [{"id": 7}, {"id": 7}], "shop": {}}');
  await dialog.getByLabel('If a collection has that name').selectOption('replace');
  await submit();
  await dialog.getByText('duplicate id "7"').waitFor();
  await button('Close').click();
  await link('shop object').waitFor();
});

test('the form editor changes only what was touched, and hands its value to the JSON editor', async () => {
  const item =
    '"id": 1, "big": 4634045604195569665, "9": "a\\nb", "n": 1, "on": false, "home": {"city": "Ur"}, "due": null';
  const server = await serveFile(`{"notes": [{${item}}]}`);
  const { page, button, dialog, submit } = await dashboardOf(server);
  await button('Edit notes/1').click();
  await button('Form').click();
  await dialog.getByLabel('on', { exact: true }).check();
  await submit({ n: 'x', city: '<b>Uruk</b>', due: '"soon"' });
  await button('JSON').click();
  await screenshot(page, 'dashboard-form');
  await dialog.getByLabel('n', { exact: true }).fill('2.5');
  await button('JSON').click();
  expect(await dialog.getByLabel('JSON').inputValue()).toContain('"n": 2.5');
  await button('Form').click();
  await submit();
  const changed = item
    .replace('"n": 1', '"n": 2.5')
    .replace('false', 'true')
    .replace('Ur', '<b>Uruk</b>')
    .replace('null', '"soon"');
  await expect.poll(() => server.folder.read()).toBe(`{"notes": [{${changed}}]}`);

  await button('Add item').click();
  await submit({ city: 'Kish' });
  await expect.poll(() => server.folder.json().notes[1]?.home).toEqual({ city: 'Kish' });
});

test('previews uploaded images, asks no other site unbidden, and says when columns are hidden', async () => {
  const server = await serveData({});
  const form = new FormData();
  form.set('avatar', new File([PIXEL], 'me.gif'));
  form.set('logo', 'https://elsewhere.test/logo');
  for (let index = 0; index < 8; index++) form.set(`field${index}`, 'a fairly long value');
  await server.call('POST /api/users', form);
  const { page, button } = await dashboardOf(server);
  const widths = () => page.locator('td img').evaluateAll((images: any[]) => images.map((image) => image.naturalWidth));
  await expect.poll(widths).toEqual([1]);
  await button('Show images from other sites').waitFor();
  const more = page.getByRole('button', { name: /^\d+ more/ });
  await more.waitFor();
  await screenshot(page, 'dashboard-images');
  await more.click();
  expect(await page.locator('.scroller').evaluate((element) => element.scrollLeft)).toBeGreaterThan(0);
  await page.setViewportSize({ width: 2600, height: 800 });
  await more.waitFor({ state: 'detached' });
});

test('creates a mock from a logged request, and edits, adds and removes mocks', async () => {
  const server = await serveData(NOTES);
  await server.get('/api/notes/1');
  const { page, button, dialog, submit, link } = await dashboardOf(server, 'view=activity');
  await page.locator('summary', { hasText: '/api/notes/1' }).click();
  await button('Mock this request').click();
  await submit({ JSON: (await dialog.getByLabel('JSON').inputValue()).replace('"one"', '9007199254740993') });
  await expect.poll(async () => (await server.get('/api/notes/1')).text).toBe('{"id":1,"text":9007199254740993}');

  await link('Controls').click();
  await button('Edit').click();
  const text = await dialog.getByLabel('JSON').inputValue();
  await submit({ JSON: text.replace('"statusCode"', '"status"') });
  await dialog.getByText('A mock has no field "status"').waitFor();
  await submit({ JSON: text.replace('200', '503') });
  await expect
    .poll(() => server.get('/api/notes/1'))
    .toMatchObject({ status: 503, text: '{"id":1,"text":9007199254740993}' });
  await button('Remove').click();
  await expect.poll(() => server.outcome('GET /api/notes/1')).toBe('200');
  await button('Add mock').click();
  await submit();
  await page.getByText('GET /api/status').waitFor();
  await screenshot(page, 'dashboard-mocks');
});

test('with accounts alone, says how to add an operator', async () => {
  const { page } = await dashboardOf(await serveData(NOTES, { Accounts: { Enabled: true } }), 'view=controls');
  await expect.poll(() => page.getByRole('alert').first().textContent()).toContain('--Authentication:Users:0:Username');
});
