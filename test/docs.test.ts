import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { STATUS_BY_CODE } from '../src/core/errors.js';
import { buildJsonSchema } from '../src/settings/definition.js';
import { ROOT } from './support/command.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));

function settingRows(node, prefix = '') {
  return Object.entries<any>(node.properties).flatMap(([key, child]) => {
    if (!child.description) return settingRows(child, `${prefix}${key}.`);
    const fallback = child.default === undefined ? '' : `\`${JSON.stringify(child.default)}\``;
    return `| \`${prefix}${key}\` | ${fallback} | ${child.description} |`;
  });
}

test('the settings reference follows their definition', async () => {
  const lines = [
    '# Settings reference',
    '',
    '[Settings](settings.md) tells where to put them. This page is made from their definition.',
    '',
    '| Setting | Default | Meaning |',
    '| --- | --- | --- |',
    ...settingRows(buildJsonSchema()),
  ];
  await expect(await format(lines.join('\n'), { parser: 'markdown' })).toMatchFileSnapshot(
    '../docs/settings-reference.md',
  );
});

test('every error code is documented once, with its status', () => {
  const rows = [...read('docs/errors.md').matchAll(/^\| `(\w+)` +\| (\d+)/gm)];
  expect(rows.map(([, code, status]) => [code, Number(status)])).toEqual(Object.entries(STATUS_BY_CODE));
});

test('the README leads to every page, and no link is dead', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(docs/${page})`))).toEqual([]);
  const targets = ['README.md', ...pages.map((page) => `docs/${page}`)].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target)),
  );
  expect(targets.filter((target) => !existsSync(join(ROOT, target)))).toEqual([]);
});
