import { expect, test } from 'vitest';
import { bearer, logIn, secured } from '../support/auth.js';
import { screenshot, windowOn } from '../support/browser.js';
import { inSandbox } from '../support/client.js';
import { BLOG } from '../support/graphql.js';
import { serve, serveData } from '../support/serve.js';
import { openSwagger } from '../support/swagger-page.js';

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

test('a list is prefilled with no filter, and takes operator filters and other formats', async () => {
  const { page, open } = await openSwagger(await serveData(BLOG));
  const { block, execute } = await open('GET /api/users');
  const all = await execute();
  expect([new URL(all.url).search, JSON.parse(all.body).length]).toEqual(['', 3]);

  const filter = block.locator('[data-param-name="_filter"]');
  await filter.locator('select').selectOption({ label: 'With operators' });
  await expect.poll(async () => new URL((await execute()).url).search).toBe('?age_gte=1&name_contains=a');
  await filter.locator('textarea').fill('{"age_gte": 30, "work.city_eq": "London"}');
  await expect.poll(async () => JSON.parse((await execute()).body)).toMatchObject([{ name: 'Ada' }]);
  await screenshot(page, 'swagger-filter');

  for (const [type, start] of [
    ['text/csv', /^id,name,age/],
    ['application/xml', /^<users>\s*<user>/],
  ] as const) {
    await block.getByLabel('Media Type').first().selectOption(type);
    await expect.poll(async () => (await execute()).body).toMatch(start);
  }
});

test('the examples of patches and of replacing all the data leave the data as it is', async () => {
  const data = { posts: [{ id: 1, note: null, home: { city: null }, title: 'One' }] };
  const server = await serveData(data);
  const { execute } = await openSwagger(server);
  for (const line of ['PUT /api/posts/{id}', 'PATCH /api/posts/{id}', 'POST /api'])
    expect((await execute(line)).status).toMatch(/^20[04]$/);
  expect([await server.json('/api'), await server.json('/api/posts')]).toEqual([['posts'], data.posts]);
  expect(await inSandbox(server, 'swagger-example').json('/api')).toEqual(['items']);
});

test('with no data, the generic routes create a collection, and go on with its item', async () => {
  const { execute } = await openSwagger(await serveData({}));
  await execute('POST /api/{collection}');
  expect(JSON.parse((await execute('GET /api/{collection}/{id}')).body)).toEqual({ id: 0, name: 'Ada' });
  await execute('POST /api/{collection}');
  expect((await execute('GET /api/{collection}/{id}')).url).toMatch(/\/api\/items\/1$/);
});

test("the page of a sandbox shows that sandbox's collections and mocks", async () => {
  const server = await serve({ data: {} });
  const { call } = inSandbox(server, 'one');
  await call('POST /api/notes', { text: 'Mine' });
  await call('PUT /admin/mocks/late', { route: 'GET /late', mock: { isLate: true } });
  const { listOperations, execute } = await openSwagger(server, '/swagger/?_sandbox=one');
  await expect.poll(listOperations).toContain('GET /late');
  expect((await execute('GET /late')).body).toContain('isLate');
  expect((await execute('GET /api/notes/{id}')).body).toContain('Mine');
});

test('a login authorizes the page, also after a reload, until a logout', async () => {
  const settings = { Accounts: { Enabled: true, BcryptCost: 4 }, Access: { notes: { Read: 'user' } } };
  const { page, execute } = await openSwagger(await serveData({ notes: [{ id: 5, text: 'For users' }] }, settings));
  async function withNewDocument(act) {
    const [response] = await Promise.all([page.waitForResponse(/swagger\.json/), act()]);
    await response.finished();
  }
  expect((await execute('GET /api/notes')).status).toMatch(/^401/);
  await withNewDocument(() => execute('POST /auth/register'));
  expect(JSON.parse((await execute('POST /auth/check')).body)).toEqual({ valid: true });
  await withNewDocument(() => page.reload());
  expect((await execute('GET /api/notes/{id}')).body).toContain('For users');
  await withNewDocument(() => execute('POST /auth/logout'));
  expect((await execute('GET /api/notes')).body).toContain('This needs credentials.');
});

test('a field that holds uploads takes a file', async () => {
  const server = await serveData({});
  const form = new FormData();
  form.set('avatar', new File(['first'], 'a.txt'));
  await server.call('POST /api/users', form);
  const page = await (await windowOn(server.origin))('/swagger');
  const operation = page.locator('#operations-users-addUser');
  await operation.locator('.opblock-summary-control').click();
  await operation.getByLabel('Request content type').selectOption('multipart/form-data');
  await operation
    .locator('[type=file]')
    .setInputFiles({ name: 'b.txt', mimeType: 'text/plain', buffer: Buffer.from('second') });
  await operation.getByRole('button', { name: 'Execute' }).click();
  await expect.poll(() => server.ids('/api/users')).toEqual([0, 1]);
  expect((await server.get((await server.json('/api/users/1')).avatar)).text).toBe('second');
});
