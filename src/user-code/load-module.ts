import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { systemCodeOf } from '../core/errors.js';

export const MODULE_FILE = /\.[cm]?js$/i;

let imports = 0;

/** Resolves an absolute path as `require` does, so the path may omit the extension or name a folder. */
export function resolveUserModule(path: string): string | undefined {
  try {
    return createRequire(path).resolve(path);
  } catch {
    return undefined;
  }
}

async function importAfresh(path: string): Promise<unknown> {
  const require = createRequire(path);
  delete require.cache[path];
  try {
    return await import(`${pathToFileURL(path).href}?load=${++imports}`);
  } catch (error) {
    // Jest runs code where `import()` is not available.
    if (!systemCodeOf(error)?.startsWith('ERR_VM_DYNAMIC_IMPORT')) throw error;
    return { default: require(path) };
  }
}

function defaultOf(exported: unknown): unknown {
  if (typeof exported !== 'object' || !exported || !('default' in exported)) return exported;
  const inner = exported.default;
  const isTranspiled = typeof inner === 'object' && inner && '__esModule' in inner;
  return isTranspiled ? defaultOf(inner) : inner;
}

/** Loads a CommonJS or ES module, bypassing the cache. Returns its default export, or else all of its exports. */
export async function loadUserModule(path: string): Promise<unknown> {
  const file = resolveUserModule(path);
  if (file === undefined) throw new Error('it does not exist');
  return defaultOf(await importAfresh(file));
}
