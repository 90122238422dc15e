import { compareNumbers, ExactNumber, isNumber, type JsonNumber } from './number.js';

export type Scalar = null | boolean | string | JsonNumber;
export type JsonArray = readonly Json[];
/**
 * Read a field with `getField`, because `object[key]` also finds inherited keys such as `constructor`. Create an object
 * with `buildObject`, because a spread reorders numeric keys.
 */
export interface JsonObject {
  readonly [key: string]: Json;
}
/** Values are never changed in place, so they can be shared freely. */
export type Json = Scalar | JsonArray | JsonObject;

export function isArray(value: Json | undefined): value is JsonArray {
  return Array.isArray(value);
}

export function isContainer(value: Json | undefined): value is JsonArray | JsonObject {
  return typeof value === 'object' && value !== null && !(value instanceof ExactNumber);
}

export function isObject(value: Json | undefined): value is JsonObject {
  return isContainer(value) && !Array.isArray(value);
}

export function getChildValues(container: JsonArray | JsonObject): JsonArray {
  return isArray(container) ? container : Object.values(container);
}

/** Reads own fields only, so `constructor` and `__proto__` are treated like any other key. */
export function getField(value: Json | undefined, key: string): Json | undefined {
  return isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function startsWithDigit(text: string, at = 0): boolean {
  const code = text.charCodeAt(at);
  return code >= 0x30 && code <= 0x39;
}

/** Builds an object whose keys keep the given order. Of two equal keys, the last value wins. */
export function buildObject(entries: readonly (readonly [string, Json])[]): JsonObject {
  const object: JsonObject = Object.fromEntries(entries);
  if (!entries.some(([key]) => startsWithDigit(key))) return object;

  // JavaScript lists keys like "2024" first and ascending; only a proxy can list them otherwise.
  const keys = [...new Set(entries.map(([key]) => key))];
  const isReordered = Object.keys(object).some((key, index) => key !== keys[index]);
  return isReordered ? new Proxy(object, { ownKeys: () => keys }) : object;
}

export function withField(object: JsonObject, key: string, value: Json): JsonObject {
  return buildObject([...Object.entries(object), [key, value]]);
}

export function withoutField(object: JsonObject, key: string): JsonObject {
  return buildObject(Object.entries(object).filter(([name]) => name !== key));
}

/** Compares two values deeply. `1.0` equals `1`, and the order of keys is ignored. */
export function isEqual(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (isNumber(a)) return isNumber(b) && compareNumbers(a, b) === 0;
  if (isArray(a)) return isArray(b) && a.length === b.length && a.every((value, index) => isEqual(value, b[index]));
  if (!isObject(a) || !isObject(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => isEqual(a[key], getField(b, key)));
}

/** Describes the type of a value for error messages, such as "an array" or "text". */
export function describeKind(value: Json): string {
  if (value === null) return 'null';
  if (isArray(value)) return 'an array';
  if (isObject(value)) return 'an object';
  if (isNumber(value)) return 'a number';
  return typeof value === 'string' ? 'text' : 'a boolean';
}
