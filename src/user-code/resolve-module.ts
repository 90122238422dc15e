import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

export const MODULE_FILE = /\.[cm]?[jt]s$/i;
export const TYPESCRIPT_FILE = /\.[cm]?ts$/i;

/**
 * Finds the TypeScript file for an absolute path. `/app/users` may mean `/app/users.ts` or `/app/users/index.ts`, and
 * `/app/users.js` may mean `/app/users.ts`.
 */
function findTypeScriptFile(path: string): string | undefined {
  const candidates = [path, `${path}.ts`, path.replace(/\.([cm]?)js$/, '.$1ts'), join(path, 'index.ts')];
  return candidates.find((candidate) => TYPESCRIPT_FILE.test(candidate) && isFile(candidate));
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * Resolves an absolute path as `require` does, so the path may omit the extension or name a folder. If that fails, it
 * looks for a TypeScript file, and returns undefined if there is none.
 */
export function resolveUserModule(path: string): string | undefined {
  try {
    return createRequire(path).resolve(path);
  } catch {
    return findTypeScriptFile(path);
  }
}
