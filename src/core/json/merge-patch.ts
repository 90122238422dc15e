import { isObject, type Json, objectFrom } from './value.js';

/** RFC 7396. Fields keep their places, and what the patch leaves alone is shared. */
export function applyMergePatch(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  const fields = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) fields.delete(key);
    else fields.set(key, applyMergePatch(fields.get(key), value));
  }
  return objectFrom([...fields]);
}
