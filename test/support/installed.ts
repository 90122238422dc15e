import { execSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { ROOT } from './command.js';
import { folderWith } from './folder.js';

/** A project with the packed package installed, and what npm printed. */
export function projectWith(files) {
  // Packing the project itself would rebuild dist/ under the other tests.
  const copy = folderWith();
  for (const name of ['dist', 'docs', 'README.md', 'LICENSE'])
    cpSync(ROOT + name, copy.path(name), { recursive: true });
  copy.write('package.json', { ...JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8')), scripts: {} });
  const tarball = execSync('npm pack --silent', { cwd: copy.root, encoding: 'utf8' }).trim();
  const project = folderWith({ 'package.json': {}, ...files });
  const output = execSync(`npm install --offline --loglevel warn ${copy.path(tarball)} 2>&1`, {
    cwd: project.root,
    encoding: 'utf8',
  });
  return { project, output };
}
