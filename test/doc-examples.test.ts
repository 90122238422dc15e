import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT, startCommand } from './support/command.js';
import { followPage, readPage } from './support/doc-page.js';
import { folderWith } from './support/folder.js';
import { NEEDS_SH } from './support/platform.js';

/** `recipes.test.ts` in `browser/` and in `peers/` follow these, since they need a browser or other tools. */
const NEEDS_TOOLS = /getting-started|playwright|cypress|recipes\/logins|vitest-and-jest|typed-clients/;

const pages = ['README.md', ...readdirSync(`${ROOT}docs`, { recursive: true }).map((name) => `docs/${String(name)}`)];

test.each(
  pages.filter((page) => page.endsWith('.md') && !NEEDS_TOOLS.test(page) && readPage(page).includes('```console')),
)('the examples of %s work as shown', NEEDS_SH, async (page) => {
  await followPage(page);
});

test("the command of the Compose recipe serves the app and the seed's data", async () => {
  const { command } = parse(/```yaml\n([^]*?)```/.exec(readPage('docs/recipes/docker.md'))![1]).services.app;
  const folder = folderWith({ 'site/index.html': '<h1>App</h1>', 'seed/db.json': { notes: [{ id: 1 }] } });
  const { get, ids } = await startCommand(
    folder,
    command.map((word) => word.replace(/^\//, '')),
  );
  expect([(await get('/')).text, await ids('/api/notes')]).toEqual(['<h1>App</h1>', [1]]);
});
