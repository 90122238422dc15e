// Turns the compiler's output in build/ into the package in dist/, which needs no other package.
import { rmSync } from 'node:fs';
import { bundlePages } from './bundle-pages.js';
import { bundleServer } from './bundle-server.js';
import { writeFile } from './files.js';
import { collectLicences, listPackageRoots } from './licences.js';
import { writeEntryPoints, writeSettingsSchema } from './package-entries.js';
import { buildSbom } from './sbom.js';

const ENTRY_POINTS = {
  main: 'build/main.js',
  index: 'build/index.js',
  'json-server': 'build/library/json-server/index.js',
  'alias-module': 'build/library/alias-module.js',
  'alias-command': 'build/cli/alias-command.js',
  vite: 'build/library/vite.js',
};

rmSync('dist', { recursive: true, force: true });
const serverFiles = await bundleServer(ENTRY_POINTS, 'dist');
const pageFiles = await bundlePages('dist');
await writeSettingsSchema();
writeEntryPoints();
const packageRoots = listPackageRoots([...serverFiles, ...pageFiles]);
writeFile('dist/sbom.cdx.json', buildSbom(packageRoots));
// This file is written last, because set-up.js takes it as the sign of a complete build.
writeFile('dist/THIRD-PARTY-LICENSES.txt', collectLicences(packageRoots));
