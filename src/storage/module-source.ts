import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { messageOf, Problem, systemCodeOf } from '../core/errors.js';
import { jsonFromJs } from '../core/json/from-js.js';
import type { Data } from '../core/store/change.js';
import { dataIn, parseOptionsFor, requireRoot, warnOfDuplicateIds } from './source-text.js';
import type { SourceOptions } from './source.js';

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

export function dataFromJs(value: unknown, label: string, options: SourceOptions): Data {
  const data = dataIn(requireRoot(jsonFromJs(value, parseOptionsFor(label, options)), label), label);
  warnOfDuplicateIds(data, label, options, () => (name, index) => `${label}: ${name}[${index}]`);
  return data;
}

/** Runs a JavaScript file that exports data, or a function that returns it. */
export async function readModule(path: string, label: string, options: SourceOptions): Promise<Data> {
  if (!existsSync(path)) throw new Problem('source_unreadable', `${label} does not exist.`);
  let value: unknown;
  try {
    const exported = defaultOf(await importAfresh(path));
    value = await (typeof exported === 'function' ? exported() : exported);
  } catch (error) {
    throw new Problem('source_unreadable', `${label} failed: ${messageOf(error).split('\n')[0]}`, { cause: error });
  }
  return dataFromJs(value, label, options);
}
