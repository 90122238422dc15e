import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { STATUS_BY_CODE } from '../src/core/errors.js';
import { buildJsonSchema } from '../src/settings/definition.js';
import { ROOT } from './support/command.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pages = readdirSync(join(ROOT, 'docs'), { recursive: true })
  .map((name) => String(name).replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.md'));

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
    'Put a setting in `appsettings.json`, or give it as a flag such as `--Api:Route=v1`. [Settings](command.md#settings) has all the ways. This page is generated from their definition.',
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

test('the README leads to every page', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(docs/${page})`))).toEqual([]);
});

const listAnchors = (path) =>
  Array.from(read(path).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file of the package, and to a heading that it has', () => {
  const packed = ['README.md', 'LICENSE', ...JSON.parse(read('package.json')).files];
  const deadLinks = ['README.md', 'CONTRIBUTING.md', ...pages.map((page) => `docs/${page}`)].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? posix.join(posix.dirname(page), file) : page;
      const isPacked = packed.includes(target.split('/')[0]) && existsSync(join(ROOT, target));
      return isPacked && (anchor === undefined || listAnchors(target).includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  expect(deadLinks).toEqual([]);
});
