import { isObject, type Json, buildObject } from './value.js';

/** Applies a JSON Merge Patch (RFC 7396). Fields keep their order, and unchanged values are shared with `target`. */
export function applyMergePatch(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  const fields = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) fields.delete(key);
    else fields.set(key, applyMergePatch(fields.get(key), value));
  }
  return buildObject([...fields]);
}
