import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { systemCodeOf } from '../core/errors.js';

let imports = 0;

async function importAfresh(path: string): Promise<unknown> {
  const require = createRequire(path);
  delete require.cache[require.resolve(path)];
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

/** Runs a CommonJS or ES module afresh, and gives its default export, else all of its exports. */
export async function loadUserModule(path: string): Promise<unknown> {
  if (!existsSync(path)) throw new Error('it does not exist');
  return defaultOf(await importAfresh(path));
}
