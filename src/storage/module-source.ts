import { existsSync } from 'node:fs';
import { getErrorMessage, Problem } from '../core/errors.js';
import { jsonFromJs } from '../core/json/from-js.js';
import type { Data } from '../core/store/change.js';
import { loadUserModule } from '../user-code/load-module.js';
import { rootToData, buildParseOptions, requireRoot, warnOfDuplicateIds } from './source-text.js';
import type { SourceOptions } from './source.js';

/** Converts a JavaScript value to data. It warns of duplicate ids, and of functions, which it leaves out. */
export function dataFromJs(value: unknown, label: string, options: SourceOptions): Data {
  const functionMessages: string[] = [];
  // If the whole value is a function, leaving it out would leave no data. So pass no `onFunction` handler in that case,
  // which makes `jsonFromJs` throw.
  const handlers =
    typeof value === 'function' ? {} : { onFunction: (message: string) => functionMessages.push(message) };
  const data = rootToData(requireRoot(jsonFromJs(value, buildParseOptions(label, options), handlers), label), label);
  const [firstMessage, ...others] = functionMessages;
  if (firstMessage)
    options.warn(`${firstMessage} It is left out${others.length > 0 ? `, and so are ${others.length} more` : ''}.`);
  warnOfDuplicateIds(data, label, options, () => (name, index) => `${label}: ${name}[${index}]`);
  return data;
}

/** Runs a JavaScript file that exports data, or a function that returns it. */
export async function readModule(path: string, label: string, options: SourceOptions): Promise<Data> {
  if (!existsSync(path)) throw new Problem('source_unreadable', `${label} does not exist.`);
  let exported: unknown;
  let value: unknown;
  try {
    exported = await loadUserModule(path);
    value = await (typeof exported === 'function' ? exported() : exported);
  } catch (error) {
    throw new Problem('source_unreadable', `${label} failed: ${getErrorMessage(error).split('\n')[0]}`, {
      cause: error,
    });
  }
  if (value === undefined)
    throw new Problem('source_unreadable', `${label} gives no data: its function returns nothing.`);
  if (typeof exported === 'object' && exported && !Array.isArray(exported) && Object.keys(exported).length === 0) {
    options.warn(`${label} exports no data. It should end like module.exports = { users: [] }.`);
  }
  return dataFromJs(value, label, options);
}
