import { hash, timingSafeEqual } from 'node:crypto';

/** Compares in constant time. The secrets are hashed first, because `timingSafeEqual` needs equal lengths. */
export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'));
}
