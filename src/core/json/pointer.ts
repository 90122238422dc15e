import { getValueAt } from './paths.js';
import type { Json } from './value.js';

/** Splits a JSON Pointer (RFC 6901) into its keys. The leading slash is optional. */
export function parsePointer(pointer: string): string[] {
  const tokens = pointer === '' ? [] : pointer.replace(/^\//, '').split('/');
  return tokens.map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function escapePointerToken(key: string): string {
  return key.replaceAll('~', '~0').replaceAll('/', '~1');
}

/** Resolves a `$ref` such as `#/a/b%20c` within its own document. */
export function resolveJsonRef(root: Json, reference: string): Json | undefined {
  return getValueAt(root, parsePointer(decodeURIComponent(reference.slice(1))));
}
