import { resolveUserModule, TYPESCRIPT_FILE } from './resolve-module.js';

/**
 * Returns the default export, or `exported` itself if there is none. For an ES module that was compiled to CommonJS,
 * `import()` returns `{ default: { __esModule: true, default: value } }`, so both levels are unwrapped.
 */
function unwrapDefaultExport(exported: unknown): unknown {
  if (typeof exported !== 'object' || !exported || !('default' in exported)) return exported;
  const inner = exported.default;
  const isTranspiled = typeof inner === 'object' && inner && '__esModule' in inner;
  return isTranspiled ? unwrapDefaultExport(inner) : inner;
}

/**
 * Loads a CommonJS, ES or TypeScript module, bypassing the cache. Returns its default export, or all of its exports if
 * it has no default.
 */
export async function loadUserModule(path: string): Promise<unknown> {
  const file = resolveUserModule(path);
  if (file === undefined) throw new Error('it does not exist');
  if (!TYPESCRIPT_FILE.test(file)) {
    const { importUncached } = await import('./import-uncached.js');
    return unwrapDefaultExport(await importUncached(file));
  }
  const { exports } = await (await import('./load-typescript.js')).loadTypeScript(file);
  // The file was compiled to CommonJS, so wrap its exports as `import()` does for a CommonJS module.
  return unwrapDefaultExport({ default: exports });
}
