import { hash } from 'node:crypto';

/** Returns a short hexadecimal hash that depends only on the JSON text. */
export function computeFingerprint(jsonText: string | Buffer): string {
  return hash('sha256', jsonText, 'hex').slice(0, 32);
}
