import { hash } from 'node:crypto';

/** A short name for JSON text, made of letters and digits, that depends on nothing else. */
export function fingerprintOf(jsonText: string): string {
  return hash('sha256', jsonText, 'hex').slice(0, 32);
}
