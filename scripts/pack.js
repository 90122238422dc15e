// Packs the two packages from the current build. Each is packed from a copy, since its own scripts would rebuild dist/.
import { execSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const ALIAS_FOLDER = join(ROOT, 'packages/json-server');

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

function copyAll(names, from, to) {
  for (const name of names) cpSync(join(from, name), join(to, name), { recursive: true });
}

function packWithoutScripts(manifest, folder) {
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  return join(folder, execSync('npm pack --silent', { cwd: folder, encoding: 'utf8' }).trim());
}

/** Gives the alias package in `folder` its own copy of the bundle and the manual, so that it installs alone. */
export function addBundleToAlias(folder) {
  const names = ['dist', 'docs', 'examples', 'CONTRIBUTING.md', 'LICENSE'];
  for (const name of names) rmSync(join(folder, name), { recursive: true, force: true });
  copyAll(names, ROOT, folder);
  // The alias package is CommonJS, while the examples are ES modules.
  writeFileSync(join(folder, 'examples/package.json'), JSON.stringify({ type: 'module' }));
}

/** Packs nest-fake-server in an empty folder, and returns the path of the tarball. */
export function packMain(folder) {
  const manifest = readManifest(ROOT);
  copyAll([...manifest.files, 'README.md', 'LICENSE'], ROOT, folder);
  return packWithoutScripts(manifest, folder);
}

/** Packs nest-fake-json-server in an empty folder, and returns the path of the tarball. */
export function packAlias(folder) {
  cpSync(ALIAS_FOLDER, folder, { recursive: true });
  addBundleToAlias(folder);
  return packWithoutScripts(readManifest(ALIAS_FOLDER), folder);
}
