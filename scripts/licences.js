import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_ROOT = /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;

function readNotice(root) {
  const { name, version, license, author } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const files = readdirSync(root).filter((file) => /^(?:(?:un)?licen[cs]e|notice|copying)/i.test(file));
  const texts = files.map((file) => readFileSync(join(root, file), 'utf8').trim());
  const credit = author ? `By ${author.name ?? author}` : '';
  return { heading: `${name} ${version} (${license})`, text: texts.length > 0 ? texts.join('\n\n') : credit };
}

/** Returns the folders of the packages that the given files belong to. */
export function listPackageRoots(files) {
  return [...new Set(files.flatMap((file) => PACKAGE_ROOT.exec(file)?.[0] ?? []))];
}

/** Returns the licence texts of the packages in the given folders. Packages with the same text share one copy of it. */
export function collectLicences(roots) {
  const headingsByText = new Map();
  for (const { heading, text } of roots.map(readNotice).toSorted((a, b) => a.heading.localeCompare(b.heading, 'en')))
    headingsByText.set(text, (headingsByText.get(text) ?? new Set()).add(heading));
  const notices = [...headingsByText].map(([text, headings]) => `${[...headings].join('\n')}\n\n${text}`);
  return `${['nest-fake-server bundles the packages below.', ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}
