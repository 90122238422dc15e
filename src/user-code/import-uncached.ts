// This file must only be loaded on demand. That keeps it out of the bundle chunks that run from V8's code cache
// (`cli/code-cache.ts`), where the native `import()` does not work.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { getSystemErrorCode } from '../core/errors.js';

let importCount = 0;

/** Imports a module again even if it was loaded before. A unique query string bypasses the ES module cache. */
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
