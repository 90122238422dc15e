import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { getSystemErrorCode } from '../core/errors.js';

export const MODULE_FILE = /\.[cm]?js$/i;

let importCount = 0;

/** Resolves an absolute path as `require` does, so the path may omit the extension or name a folder. */
export function resolveUserModule(path: string): string | undefined {
  try {
    return createRequire(path).resolve(path);
  } catch {
    return undefined;
  }
}

async function importUncached(path: string): Promise<unknown> {
  const require = createRequire(path);
  delete require.cache[path];
  try {
    return await import(`${pathToFileURL(path).href}?load=${++importCount}`);
  } catch (error) {
    // Jest runs code where `import()` is not available.
    if (!getSystemErrorCode(error)?.startsWith('ERR_VM_DYNAMIC_IMPORT')) throw error;
    return { default: require(path) };
  }
}

function unwrapDefaultExport(exported: unknown): unknown {
  if (typeof exported !== 'object' || !exported || !('default' in exported)) return exported;
  const inner = exported.default;
  const isTranspiled = typeof inner === 'object' && inner && '__esModule' in inner;
  return isTranspiled ? unwrapDefaultExport(inner) : inner;
}

/** Loads a CommonJS or ES module, bypassing the cache. Returns its default export, or else all of its exports. */
export async function loadUserModule(path: string): Promise<unknown> {
  const file = resolveUserModule(path);
  if (file === undefined) throw new Error('it does not exist');
  return unwrapDefaultExport(await importUncached(file));
}
