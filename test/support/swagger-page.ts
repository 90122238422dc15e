import { windowOn } from './browser.js';

const hasCredentials = (request) => ['authorization', 'x-api-key'].some((name) => name in request.headers());

/** Runs in the page. Presses a button of an operation, waits until the operation matches a selector, and reads its response. */
async function pressAndWait([operation, button, awaited]: string[]) {
  document.querySelector<HTMLElement>(`${operation} ${button}`)?.click();
  const deadline = Date.now() + 20_000;
  while (!document.querySelector(operation + awaited)) {
    if (Date.now() > deadline) throw new Error(`After ${button}, nothing matches ${operation}${awaited}.`);
    await new Promise((done) => setTimeout(done, 5));
  }
  const textOf = (part) => document.querySelector(`${operation} ${part}`)?.textContent ?? '';
  return {
    status: textOf('.live-responses-table tbody .response-col_status') || textOf('.validation-errors'),
    body: textOf('.live-responses-table .highlight-code pre'),
    url: textOf('.request-url pre'),
  };
}

/** Runs in the page. */
async function openOnlySection(id: string) {
  const toggled = `[data-is-open="true"]:not([id="${id}"]), [data-is-open="false"][id="${id}"], .models.is-open .models-control`;
  for (const header of document.querySelectorAll<HTMLElement>(toggled)) header.click();
  while (document.querySelector(toggled)) await new Promise((done) => setTimeout(done, 5));
}

/** Swagger UI, driven as a user would. An operation is named as the page names it: `PUT /api/users/{id}`. */
export async function openSwagger({ origin }, path = '/swagger') {
  const page = await (await windowOn(origin))(path);
  await page.locator('.opblock').first().waitFor();

  const tags = new Map<string, string>();

  /** Returns the operations of the open sections, from top to bottom. At first, all sections are open. */
  async function listOperations() {
    const found = await page.locator('.opblock').evaluateAll((blocks) =>
      blocks.map((block) => {
        const method = block.querySelector('.opblock-summary-method')!.textContent;
        const path = block.querySelector('[data-path]')!.getAttribute('data-path');
        return [`${method} ${path}`, block.closest('.opblock-tag-section')!.querySelector('[data-tag]')!.id];
      }),
    );
    for (const [line, tag] of found) tags.set(line, tag);
    return found.map(([line]) => line);
  }

  /** Opens an operation. Each step draws all that is open again, so sections that have been listed are closed. */
  async function open(line: string) {
    if (tags.has(line)) await page.evaluate(openOnlySection, tags.get(line)!);
    const [method, template] = line.split(' ');
    const selector = `.opblock-${method.toLowerCase()}:has([data-path="${template}"])`;
    const block = page.locator(selector);
    /** Playwright's own click scrolls and waits for frames, which over hundreds of operations takes minutes. */
    const press = (button: string, awaited: string) => page.evaluate(pressAndWait, [selector, button, awaited]);
    // Execute appears before the operation has been read, and does not work until the responses are listed.
    await press('.opblock-summary-control', ':has(.execute):has(.responses-table .response)');
    async function execute() {
      await press('.btn-clear', ':not(:has(.live-responses-table))');
      return press('.execute', ':has(.live-responses-table, .validation-errors)');
    }
    return { block, execute, close: () => press('.opblock-summary-control', ':not(.is-open)') };
  }

  return {
    page,
    open,
    listOperations,
    async execute(this: void, line: string, body?: object) {
      const { block, execute, close } = await open(line);
      if (body) await block.locator('.body-param__text').fill(JSON.stringify(body));
      return execute().finally(close);
    },
    /** Fills in the inputs of one scheme under Authorize, by their ids, and waits for the document of that caller. */
    async authorize(inputs: Record<string, string>) {
      const reloaded = page.waitForResponse(
        (response) => /swagger\.json/.test(response.url()) && hasCredentials(response.request()),
      );
      await page.locator('.auth-wrapper .authorize').first().click();
      for (const [id, text] of Object.entries(inputs)) await page.locator(`#${id}`).fill(text);
      const form = page.locator(`.auth-container:has(#${Object.keys(inputs)[0]})`);
      await form.locator('button.authorize').click();
      await page.getByRole('button', { name: 'Remove authorization' }).waitFor();
      await (await reloaded).finished();
      await page.locator('.close-modal').click();
    },
  };
}
