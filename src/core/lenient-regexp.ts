/** Tries the `u` flag first. Schemas use both `\p{L}`, which needs that flag, and `\_`, which it forbids. */
export function compileLenientRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}
