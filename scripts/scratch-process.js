import { chownSync, existsSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

/** PostgreSQL and PgBouncer refuse to run as root. */
const NOBODY = { uid: 65_534, gid: 65_534 };

/** Returns the path of a program. It searches PATH first, and then `folders`. */
export function findProgram(name, folders) {
  const path = [...process.env.PATH.split(delimiter), ...folders].map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`Cannot find ${name}. Install it, or add its folder to PATH.`);
  return path;
}

/** Returns the options that run a program in a new temporary folder, as a user who is not root. */
export function createScratchFolder(prefix) {
  const cwd = mkdtempSync(join(tmpdir(), prefix));
  const user = process.getuid?.() === 0 ? NOBODY : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  return { ...user, cwd };
}

/** Resolves once the process has written `text` to stderr, and rejects if it ends first. */
export function waitForLog(child, text) {
  return new Promise((done, fail) => {
    let log = '';
    child.on('exit', () => fail(new Error(`${child.spawnfile} did not start: ${log}`)));
    child.stderr.on('data', (chunk) => {
      log = log.slice(-2000) + chunk;
      if (log.includes(text)) done();
    });
  });
}
