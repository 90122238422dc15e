import { Problem, quote } from '../errors.js';
import { getField, isEqual, type Json } from '../json/value.js';
import type { Change } from './change.js';
import type { Dataset } from './dataset.js';

/** Returns true if a top-level value declares a mock route. */
export function isMockEntry(value: Json | undefined): boolean {
  return getField(value, '_config') === true;
}

/** Throws if the changes affect a mock route. A mock can name a file or a host, so no HTTP client may write one. */
export function requireMockEntriesUnchanged(dataset: Dataset, changes: readonly Change[]): void {
  // The value of a dropped resource is undefined.
  const finalValues = new Map<string, Json | undefined>();
  for (const change of changes) {
    if (change.type === 'set') finalValues.set(change.resource, change.value);
    else if (change.type === 'drop') finalValues.set(change.resource, undefined);
  }
  for (const [name, after] of finalValues) {
    const before = dataset.collection(name) ? undefined : dataset.getValue(name);
    if (!(isMockEntry(before) || isMockEntry(after)) || isEqual(before, after)) continue;
    throw new Problem(
      'forbidden',
      `With "_config": true, ${quote(name)} is a mock route, which no write can create, change or remove.`,
      { hint: 'Edit the data file, or use the admin route for mocks.' },
    );
  }
}
