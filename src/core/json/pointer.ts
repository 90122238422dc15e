import { valueAt } from './places.js';
import type { Json } from './value.js';

/** The keys that a JSON Pointer names (RFC 6901). Its first slash may be missing. */
export function keysIn(pointer: string): string[] {
  const tokens = pointer === '' ? [] : pointer.replace(/^\//, '').split('/');
  return tokens.map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function tokenFor(key: string): string {
  return key.replaceAll('~', '~0').replaceAll('/', '~1');
}

/** What a `$ref` such as `#/a/b%20c` leads to in its own document. */
export function referredTo(root: Json, reference: string): Json | undefined {
  return valueAt(root, keysIn(decodeURIComponent(reference.slice(1))));
}
