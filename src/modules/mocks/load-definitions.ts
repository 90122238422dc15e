import { jsonFromJs } from '../../core/json/from-js.js';
import { isObject, type Json } from '../../core/json/value.js';
import { type FileOptions, MAX_FILE_DEPTH, readJsonValue } from '../../settings/read-file.js';
import { loadUserModule } from '../../user-code/load-module.js';
import { MODULE_FILE } from '../../user-code/resolve-module.js';
import { convertHarToRoutes, isHar } from './har.js';

function hasFunction(value: unknown, levels: number): boolean {
  if (typeof value === 'function') return true;
  if (levels <= 0 || typeof value !== 'object' || value === null) return false;
  return Object.values(value).some((child) => hasFunction(child, levels - 1));
}

/** Converts a value to JSON, but keeps functions in the top `levels` levels, where they may be middleware. */
function toJsonKeepingFunctions(value: unknown, subject: string, levels: number): unknown {
  if (typeof value === 'function') return value;
  if (!hasFunction(value, levels)) return jsonFromJs(value, { subject, maxDepth: MAX_FILE_DEPTH });
  const convertChild = (child: unknown): unknown => toJsonKeepingFunctions(child, subject, levels - 1);
  return Array.isArray(value)
    ? value.map(convertChild)
    : Object.fromEntries(Object.entries(value as object).map(([key, child]) => [key, convertChild(child)]));
}

/**
 * Loads the mocks, the injectors or `Mocks.Store`, which `kind` names in error messages. `pathOrValue` is the path of a
 * JSON file or a module, or else the value itself. If the value is a function, its result is used.
 */
export async function loadDefinition(pathOrValue: unknown, kind: string, options: FileOptions): Promise<unknown> {
  if (typeof pathOrValue === 'string' && !MODULE_FILE.test(pathOrValue))
    return readJsonValue(pathOrValue, kind, options);
  const exported = typeof pathOrValue === 'string' ? await loadUserModule(pathOrValue) : pathOrValue;
  // Functions may be three levels deep: a route, its `middlewares` list, and an entry of that list.
  return toJsonKeepingFunctions(typeof exported === 'function' ? await exported() : exported, kind, 3);
}

/** Returns the key and the value of each route in a mocks file or a HAR file. */
export async function loadRouteDeclarations(pathOrValue: unknown, options: FileOptions): Promise<[string, unknown][]> {
  const content = await loadDefinition(pathOrValue, 'mocks', options);
  if (!isObject(content as Json)) throw new Error('the mocks must be an object, with a route for each key.');
  return Object.entries(isHar(content) ? convertHarToRoutes(content as Json, options.warn) : (content as object));
}
