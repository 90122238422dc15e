import { valueAt } from './places.js';
import type { Json } from './value.js';

/** Splits a JSON Pointer (RFC 6901) into its keys. The leading slash is optional. */
export function keysIn(pointer: string): string[] {
  const tokens = pointer === '' ? [] : pointer.replace(/^\//, '').split('/');
  return tokens.map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function tokenFor(key: string): string {
  return key.replaceAll('~', '~0').replaceAll('/', '~1');
}

/** Resolves a `$ref` such as `#/a/b%20c` within its own document. */
export function referredTo(root: Json, reference: string): Json | undefined {
  return valueAt(root, keysIn(decodeURIComponent(reference.slice(1))));
}
