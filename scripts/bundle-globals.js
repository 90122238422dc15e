// Makes bundled code use Node's own globals. Under Jest they may be missing, a browser's, or faked by a test.
// `Date` is left alone, so that a test which sets the clock also sets the server's.
import { isBuiltin } from 'node:module';
import { resolve } from 'node:path';

const NODE_GLOBALS = resolve('scripts/node-globals.js');
const BUILTIN_PREFIX = '\0builtin:';

const GLOBALS_BY_MODULE = {
  'node:buffer': ['Buffer'],
  'node:timers': ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'clearImmediate'],
  'node:url': ['URL', 'URLSearchParams'],
  'node:util': ['TextDecoder', 'TextEncoder'],
  [NODE_GLOBALS]: ['AbortController', 'AbortSignal', 'mainGlobal'],
};

/** These are read from the main global object at each use, because Node.js loads many of them on first access. */
const MAIN_GLOBALS = [
  'fetch',
  'Headers',
  'Request',
  'Response',
  'FormData',
  'Blob',
  'File',
  'ReadableStream',
  'TransformStream',
  'performance',
  'process.hrtime',
  'process.nextTick',
  'queueMicrotask',
  'structuredClone',
  'atob',
  'btoa',
  'crypto',
  // Node's buffers and network errors are instances of these classes only in the main context.
  'ArrayBuffer',
  'Uint8Array',
  'AggregateError',
];

/** The bundler's `transform` options that replace each use of a global. */
export const globalReplacements = {
  define: Object.fromEntries(MAIN_GLOBALS.map((name) => [name, `mainGlobal.${name}`])),
  inject: Object.fromEntries(
    Object.entries(GLOBALS_BY_MODULE).flatMap(([module, names]) => names.map((name) => [name, [module, name]])),
  ),
};

/** Loads Node's modules by a plain `require`. Jest has no `import()`, and early versions of 27 have no `node:` prefix. */
export const requireBuiltinsPlugin = {
  name: 'require-builtins',
  resolveId(id, _importer, { kind }) {
    const name = id.replace(/^node:/, '');
    if (!isBuiltin(name)) return null;
    return kind === 'dynamic-import' ? BUILTIN_PREFIX + name : { id: name, external: true };
  },
  load: (id) =>
    id.startsWith(BUILTIN_PREFIX) ? `module.exports = require('${id.slice(BUILTIN_PREFIX.length)}');` : null,
};
