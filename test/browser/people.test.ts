import { expect, test } from 'vitest';
import { screenshot, windowOn } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { serve } from '../support/serve.js';

const EXAMPLE = `${ROOT}examples/people`;
const SVG =
  '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle cx="4" cy="4" r="4"/><script>document.title="ran"</script></svg>';

const startExample = () =>
  serve({ source: `${EXAMPLE}/people.json`, inMemory: true, generate: { people: 120 }, serve: `${EXAMPLE}/public` });

test('the example scrolls a generated list by cursor, and uploads an avatar', async () => {
  const { origin, call, json } = await startExample();
  const expected = (await json('/api/people?_sort=name')).map(({ name }) => name);
  const page = await (await windowOn(origin))('/');
  await page.locator('li').first().waitFor();
  await call('POST /api/people', { name: 'Aaa Before', jobTitle: 'None', city: 'Ur' });
  await expect
    .poll(() => page.mouse.wheel(0, 5000).then(() => page.getByRole('status').innerText()))
    .toBe('That is all 120.');
  expect(await page.locator('b').allInnerTexts()).toEqual(expected);

  await page
    .getByLabel('Avatar')
    .last()
    .setInputFiles({ name: 'me.svg', mimeType: 'image/svg+xml', buffer: Buffer.from(SVG) });
  await expect
    .poll(() =>
      page
        .locator('img')
        .last()
        .evaluate((image: any) => image.naturalWidth),
    )
    .toBe(9);
  await screenshot(page, 'people');
});

test('an uploaded page or SVG is downloaded, and a file input that is left empty stores nothing', async () => {
  const { origin, json } = await startExample();
  const page = await (await windowOn(origin))('/');
  await page.evaluate(async (svg) => {
    document.body.insertAdjacentHTML('beforeend', '<form><input type="file" name="unused"></form>');
    const body = new FormData(document.forms[0]);
    body.set('svg', new File([svg], 'a.svg', { type: 'image/svg+xml' }));
    body.set('html', new File(['<script>document.title="ran"</script>'], 'a.html', { type: 'text/html' }));
    await fetch('/api/files', { method: 'POST', body });
  }, SVG);
  const { id: _, ...urls } = await json('/api/files/0');
  expect(Object.keys(urls)).toEqual(['svg', 'html']);
  for (const [extension, url] of Object.entries<string>(urls)) {
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.evaluate((href) => location.assign(href), url),
    ]);
    expect([download.suggestedFilename(), await page.title()]).toEqual([`a.${extension}`, 'People']);
  }
});
