// Installs and builds whatever is missing or out of date, so that each npm script works on a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const INSTALLED = 'node_modules/.package-lock.json';
const BUILT_LAST = 'dist/index.d.mts';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const isOlder = (product, sources) => sources.some((source) => changedAt(source) > changedAt(product));

function install(cwd) {
  if (!isOlder(join(cwd, INSTALLED), [join(cwd, 'package-lock.json')])) return;
  execSync('npm ci --include=dev --ignore-scripts', { cwd, stdio: 'inherit' });
}

install('.');
if (process.argv.includes('--peers')) install('test/peers/packages');
const sources = ['src', 'scripts'].flatMap(filesIn).filter((file) => !file.endsWith('.test.ts'));
if (isOlder(BUILT_LAST, [INSTALLED, 'tsconfig.json', ...sources]))
  execSync('npm run --silent build', { stdio: 'inherit' });
