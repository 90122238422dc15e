import { jsonFromJs } from '../../core/json/from-js.js';
import { isObject, type Json } from '../../core/json/value.js';
import { MAX_FILE_DEPTH, type FileOptions, readJsonValue } from '../../settings/read-file.js';
import { loadUserModule, MODULE_FILE } from '../../user-code/load-module.js';
import { isHar, routesInHar } from './har.js';

/** JSON, but for the functions that stand where middleware may. */
function withPlainData(value: unknown, subject: string, levels: number): unknown {
  if (typeof value === 'function') return value;
  const hasFunction = (each: unknown, depth: number): boolean =>
    typeof each === 'function' ||
    (depth > 0 &&
      typeof each === 'object' &&
      each !== null &&
      Object.values(each).some((inner) => hasFunction(inner, depth - 1)));
  if (!hasFunction(value, levels)) return jsonFromJs(value, { subject, maxDepth: MAX_FILE_DEPTH });
  const copy = (inner: unknown): unknown => withPlainData(inner, subject, levels - 1);
  return Array.isArray(value)
    ? value.map(copy)
    : Object.fromEntries(Object.entries(value as object).map(([key, inner]) => [key, copy(inner)]));
}

/** What a file holds or exports, or the value that was given in its place. An exported function is called for it. */
export async function contentOf(source: unknown, kind: string, options: FileOptions): Promise<unknown> {
  if (typeof source === 'string' && !MODULE_FILE.test(source)) return readJsonValue(source, kind, options);
  const exported = typeof source === 'string' ? await loadUserModule(source) : source;
  // A route, its middlewares, and one of them.
  return withPlainData(typeof exported === 'function' ? await exported() : exported, kind, 3);
}

export async function declarationsIn(source: unknown, options: FileOptions): Promise<[key: string, value: unknown][]> {
  const content = await contentOf(source, 'mocks', options);
  if (!isObject(content as Json)) throw new Error('the mocks must be an object, with a route for each key.');
  return Object.entries(isHar(content) ? routesInHar(content as Json, options.warn) : (content as object));
}
