// Checks the tarballs of both packages with publint and @arethetypeswrong/cli.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packAlias, packMain } from './pack.js';

const TOOLS = 'test/peers/packages/node_modules';
const CHECKS = [[`${TOOLS}/publint/src/cli.js`, 'run', '--strict'], [`${TOOLS}/@arethetypeswrong/cli/dist/index.js`]];

for (const pack of [packMain, packAlias]) {
  const folder = mkdtempSync(join(tmpdir(), 'fake-server-pack-'));
  try {
    const tarball = pack(folder);
    for (const check of CHECKS) {
      if (spawnSync(process.execPath, [...check, tarball], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
