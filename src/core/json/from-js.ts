import { Problem } from '../errors.js';
import { createTooDeepError } from './measure.js';
import { ExactNumber, numberFromLiteral } from './number.js';
import type { ParseOptions } from './parse.js';
import { stringify } from './stringify.js';
import { isArray, isContainer, type Json, buildObject } from './value.js';

function hasToJson(value: object): value is { toJSON(): unknown } {
  return 'toJSON' in value && typeof value.toJSON === 'function';
}

/** Handlers for values that JSON cannot hold. Each is called with a message that names the value and its path. */
interface LossHandlers {
  /** If set, a function causes no error. It is left out of an object, and becomes null in an array. */
  readonly onFunction?: (message: string) => void;
  /** If set, any other value that JSON cannot hold, such as NaN or a Map, causes no error and becomes null. */
  readonly onOtherLoss?: (message: string) => void;
}

/**
 * Copies a JavaScript value as `JSON.stringify` would. Throws for a value that JSON cannot hold, such as NaN, unless a
 * handler is given for it.
 */
export function jsonFromJs(
  root: unknown,
  { subject, maxDepth, uncountedLevels = 0 }: ParseOptions,
  { onFunction, onOtherLoss }: LossHandlers = {},
): Json {
  const path: (string | number)[] = [];

  /** Throws if there is no handler. Otherwise it calls the handler, and returns the null that replaces the value. */
  function reportLoss(what: string, onLoss = onOtherLoss): null {
    const place = path.length > 0 ? path.join('.') : 'the value';
    const message = `${subject}: ${place} is ${what}, which JSON cannot hold.`;
    if (!onLoss) throw new Problem('invalid_json', message);
    onLoss(message);
    return null;
  }

  function copyChild(key: string | number, value: unknown): Json {
    path.push(key);
    const child = copy(value);
    path.pop();
    return child;
  }

  function copyObject(value: object): Json {
    if (path.length >= maxDepth + uncountedLevels)
      throw createTooDeepError(`${subject} refers to itself, or`, maxDepth);
    if (Array.isArray(value)) return Array.from(value, (element, index) => copyChild(index, element));
    const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (kind !== 'Object' && kind !== 'Module') return reportLoss(`of the type ${kind}`);
    const fields = Object.entries(value).filter(([, field]) => field !== undefined);
    const entries: [string, Json][] = [];
    for (const [key, field] of fields) {
      const child = copyChild(key, field);
      if (typeof field !== 'function' || !onFunction) entries.push([key, child]);
    }
    return buildObject(entries);
  }

  function copy(original: unknown): Json {
    if (original instanceof ExactNumber) return original;
    const value = typeof original === 'object' && original && hasToJson(original) ? original.toJSON() : original;
    if (value === null || value === undefined) return null;
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number')
      return Number.isFinite(value) ? numberFromLiteral(String(value)) : reportLoss(`${value}`);
    if (typeof value === 'bigint') return numberFromLiteral(String(value));
    if (typeof value === 'function') return reportLoss('a function', onFunction);
    return typeof value === 'object' ? copyObject(value) : reportLoss(`a ${typeof value}`);
  }

  return copy(root);
}

/**
 * Returns true if `jsonFromJs(value)` would equal `json`, without making that copy. For a value that needs conversion,
 * such as a Date, it returns false even if the copy would be equal.
 */
export function equalsJs(json: Json | undefined, value: unknown): boolean {
  if (json instanceof ExactNumber) return value instanceof ExactNumber && value.text === json.text;
  if (!isContainer(json)) return json === value;
  if (isArray(json))
    return (
      Array.isArray(value) && value.length === json.length && json.every((item, index) => equalsJs(item, value[index]))
    );
  if (Object.prototype.toString.call(value) !== '[object Object]') return false;
  const object = value as Record<string, unknown>;
  const keys = Object.keys(json);
  return keys.length === Object.keys(object).length && keys.every((key) => equalsJs(json[key], object[key]));
}

/** Returns a deep copy that user code may modify. A number that a double would round stays an `ExactNumber`. */
export function jsonToJs(value: Json): unknown {
  if (!isContainer(value)) return value instanceof ExactNumber ? new ExactNumber(value.text) : value;
  if (isArray(value)) return value.map(jsonToJs);
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, jsonToJs(field)]));
}

/** Returns a copy for libraries that support only doubles. Big numbers are rounded, so never serve or save the copy. */
export function toRoundedCopy<T>(value: Json): T {
  return JSON.parse(stringify(value)) as T;
}
