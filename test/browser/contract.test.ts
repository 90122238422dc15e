import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { screenshot, windowOn } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { serve } from '../support/serve.js';
import { openSwagger } from '../support/swagger-page.js';

const SHELTER = `${ROOT}test/fixtures/shelter.yaml`;

test.each(['3.0.4', '3.2.0'])('Swagger UI creates, finds, changes and deletes a pet in OpenAPI %s', async (version) => {
  const folder = folderWith({ 'api.yaml': readFileSync(SHELTER, 'utf8').replace('3.0.4', version) });
  const swagger = await openSwagger(await serve({ openapi: folder.path('api.yaml') }));
  async function executeWithId(line) {
    const { block, execute, close } = await swagger.open(line);
    const input = block.locator('[data-param-name=petId] input');
    await input.fill('42');
    // Swagger UI reads an input when it loses the focus, or else only after a pause in the typing.
    await input.blur();
    return execute().finally(close);
  }
  const pet = { id: 42, name: 'Rex', status: 'available' };
  expect((await swagger.execute('POST /pet', pet)).status).toBe('200');
  expect(JSON.parse((await swagger.execute('GET /pet/findByStatus')).body)).toContainEqual(pet);
  await swagger.execute('PUT /pet', { ...pet, name: 'Max' });
  expect(JSON.parse((await executeWithId('GET /pet/{petId}')).body)).toEqual({ ...pet, name: 'Max' });
  expect([
    (await executeWithId('DELETE /pet/{petId}')).status,
    (await executeWithId('GET /pet/{petId}')).status,
  ]).toEqual(['200', '404']);
});

test('the dashboard says which operations keep state', async () => {
  const { origin } = await serve({ openapi: `${ROOT}test/fixtures/shop.yaml` });
  const page = await (await windowOn(origin))('/admin/#view=controls');
  const entries = page.getByRole('region', { name: 'Contract' }).getByRole('listitem');
  await expect
    .poll(() => entries.allTextContents())
    .toEqual(expect.arrayContaining(['POST /petsstate in pets', 'GET /pets/oldestexample']));
  await screenshot(page, 'dashboard-contract');
});
