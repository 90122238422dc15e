import { execSync } from 'node:child_process';
import { packAlias, packMain } from '../../scripts/pack.js';
import { folderWith } from './folder.js';

export const INSTALL = 'npm install --prefer-offline --ignore-scripts --no-audit --no-fund --loglevel warn 2>&1';

function install(files, dependencies) {
  const project = folderWith({ ...files, 'package.json': { ...files['package.json'], dependencies } });
  return { project, output: execSync(INSTALL, { cwd: project.root, encoding: 'utf8' }) };
}

/** A project with the packed package installed, and what npm printed. */
export const projectWith = (files, dependencies = {}) =>
  install(files, { 'nest-fake-server': `file:${packMain(folderWith().root)}`, ...dependencies });

/** A project with the packed alias package installed as `json-server`, and what npm printed. */
export const aliasProjectWith = (files, dependencies = {}) =>
  install(files, { 'json-server': `file:${packAlias(folderWith().root)}`, ...dependencies });
