import { Problem } from '../errors.js';
import { tooDeepError } from './measure.js';
import { ExactNumber, numberFromLiteral } from './number.js';
import type { ParseOptions } from './parse.js';
import { stringify } from './stringify.js';
import { isArray, isContainer, type Json, buildObject } from './value.js';

function hasToJson(value: object): value is { toJSON(): unknown } {
  return 'toJSON' in value && typeof value.toJSON === 'function';
}

/**
 * Copies a JavaScript value as `JSON.stringify` would, but throws for a value that it would silently lose.
 * If `onLoss` is given, such a value is reported to it and replaced with null instead.
 */
export function jsonFromJs(
  root: unknown,
  { subject, maxDepth, freeLevels = 0 }: ParseOptions,
  onLoss?: (message: string) => void,
): Json {
  const path: (string | number)[] = [];

  function rejectValue(what: string): null {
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
    if (path.length >= maxDepth + freeLevels) throw tooDeepError(`${subject} refers to itself, or`, maxDepth);
    if (Array.isArray(value)) return Array.from(value, (element, index) => copyChild(index, element));
    const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (kind !== 'Object' && kind !== 'Module') return rejectValue(`of the type ${kind}`);
    const fields = Object.entries(value).filter(([, field]) => field !== undefined);
    return buildObject(fields.map(([key, field]) => [key, copyChild(key, field)]));
  }

  function copy(original: unknown): Json {
    if (original instanceof ExactNumber) return original;
    const value = typeof original === 'object' && original && hasToJson(original) ? original.toJSON() : original;
    if (value === null || value === undefined) return null;
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number')
      return Number.isFinite(value) ? numberFromLiteral(String(value)) : rejectValue(`${value}`);
    if (typeof value === 'bigint') return numberFromLiteral(String(value));
    return typeof value === 'object' ? copyObject(value) : rejectValue(`a ${typeof value}`);
  }

  return copy(root);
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
