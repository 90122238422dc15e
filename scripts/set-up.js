// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const isOlder = (product, sources) => sources.some((source) => changedAt(source) > changedAt(product));

const INSTALLED = 'node_modules/.package-lock.json';
const BUILT_LAST = 'dist/index.d.mts';
const sources = [...filesIn('src'), ...filesIn('pages'), ...filesIn('scripts')].filter(
  (file) => !file.endsWith('.test.ts'),
);

if (isOlder(INSTALLED, ['package-lock.json'])) execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });
if (isOlder(BUILT_LAST, [INSTALLED, 'tsconfig.json', ...sources]))
  execSync('npm run --silent build', { stdio: 'inherit' });
