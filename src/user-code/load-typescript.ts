import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { transform } from 'sucrase';
import { getErrorMessage } from '../core/errors.js';
import { resolveUserModule, TYPESCRIPT_FILE } from './resolve-module.js';

interface CommonJsModule {
  exports: unknown;
}

/** The variable that replaces `import.meta`, which is a syntax error in CommonJS code. */
const IMPORT_META = '__importMeta';
const WRAPPER_PARAMETERS = ['module', 'exports', 'require', '__filename', '__dirname', IMPORT_META];

/** Compiles a file to a CommonJS module function. The entry file's is async, so that it may use top-level `await`. */
function compile(path: string, isEntry: boolean): (...args: unknown[]) => unknown {
  const source = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  const { code } = transform(source, {
    transforms: ['typescript', 'imports'],
    filePath: path,
    disableESTransforms: true,
  });
  // The transform keeps line numbers, and so does this wrapper.
  const body = `return (${isEntry ? 'async ' : ''}() => {${code.replace(/^#!/, '//')}\n})();`;
  const compileBody = (text: string): ((...args: unknown[]) => unknown) =>
    compileFunction(text, WRAPPER_PARAMETERS, { filename: path }) as (...args: unknown[]) => unknown;
  try {
    return compileBody(body);
  } catch (error) {
    // Replace `import.meta` only after it has caused a syntax error. In a file that compiles, that text can only be
    // inside something like a string, which must not change.
    if (!getErrorMessage(error).includes('import.meta')) throw error;
    return compileBody(body.replaceAll(/\bimport\.meta\b/g, IMPORT_META));
  }
}

/**
 * Runs a TypeScript file and the TypeScript files that it imports, and returns its module. Node.js 20 cannot run
 * TypeScript itself, and a loader hook would affect the whole process of the host app. Types are removed, not checked.
 * Each call reads all the files again.
 */
export async function loadTypeScript(entryPath: string): Promise<CommonJsModule> {
  const modulesByPath = new Map<string, CommonJsModule>();

  function run(path: string): { module: CommonJsModule; result: unknown } {
    const module: CommonJsModule = { exports: {} };
    modulesByPath.set(path, module);
    const nodeRequire = createRequire(path);
    const requireFile = (specifier: string): unknown => {
      const isPath = specifier.startsWith('.') || isAbsolute(specifier);
      const file = isPath ? resolveUserModule(resolve(dirname(path), specifier)) : undefined;
      if (file === undefined || !TYPESCRIPT_FILE.test(file)) return nodeRequire(specifier);
      return (modulesByPath.get(file) ?? run(file).module).exports;
    };
    const importMeta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
    const require = Object.assign(requireFile, { resolve: nodeRequire.resolve });
    return {
      module,
      result: compile(path, path === entryPath)(module, module.exports, require, path, dirname(path), importMeta),
    };
  }

  const { module, result } = run(entryPath);
  await result;
  return module;
}
