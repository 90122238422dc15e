import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_ROOT = /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;

function readNotice(root) {
  const { name, version, license, author } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const files = readdirSync(root).filter((file) => /^(?:(?:un)?licen[cs]e|notice|copying)/i.test(file));
  const texts = files.map((file) => readFileSync(join(root, file), 'utf8').trim());
  const credit = author ? `By ${author.name ?? author}` : '';
  return [`${name} ${version} (${license})`, ...(texts.length > 0 ? texts : [credit])].join('\n\n');
}

/** Returns the folders of the packages that the given files belong to. */
export function listPackageRoots(files) {
  return [...new Set(files.flatMap((file) => PACKAGE_ROOT.exec(file)?.[0] ?? []))];
}

/** Returns the licence texts of the packages in the given folders. */
export function collectLicences(roots) {
  const notices = [...new Set(roots.map(readNotice))].toSorted((a, b) => a.localeCompare(b, 'en'));
  return `${['nest-fake-server bundles the packages below.', ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}
