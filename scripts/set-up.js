// Installs and builds whatever is missing or out of date, so that each npm script works on a fresh clone.
// With --no-build it only installs. With --peers it also installs the packages that the peer tests compare with.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const INSTALL_MARKER = 'node_modules/.package-lock.json';
const BUILD_MARKER = 'dist/THIRD-PARTY-LICENSES.txt';

const getModifiedTime = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const listFiles = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const isOutdated = (target, sources) => sources.some((source) => getModifiedTime(source) > getModifiedTime(target));

function installIfOutdated(cwd) {
  if (!isOutdated(join(cwd, INSTALL_MARKER), [join(cwd, 'package-lock.json')])) return;
  execSync('npm ci --include=dev --ignore-scripts', { cwd, stdio: 'inherit' });
}

function buildIfOutdated() {
  const sources = ['src', 'scripts'].flatMap(listFiles).filter((file) => !file.endsWith('.test.ts'));
  if (!isOutdated(BUILD_MARKER, [INSTALL_MARKER, 'tsconfig.json', ...sources])) return;
  execSync('npm run --silent build', { stdio: 'inherit' });
}

installIfOutdated('.');
if (process.argv.includes('--peers')) installIfOutdated('test/peers/packages');
if (!process.argv.includes('--no-build')) buildIfOutdated();
