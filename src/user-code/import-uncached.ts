// The native `import()` does not work in a chunk that comes from the code cache, so this file is loaded on demand.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { getSystemErrorCode } from '../core/errors.js';

let importCount = 0;

export async function importUncached(path: string): Promise<unknown> {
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
