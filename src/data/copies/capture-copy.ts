import { copyData } from '../../core/store/change.js';
import type { Storage } from '../../core/store/storage.js';
import type { DataCopy } from '../../storage/archive/archive.js';

export interface StoragesToCopy {
  /** The raw data as the files store it, including password hashes. */
  readonly source: Storage;
  /** The file of password hashes, if `Accounts.CredentialsFile` names one. */
  readonly credentials: Storage | undefined;
}

/**
 * Returns a copy of all the data, for a snapshot or a backup. Call this only between commits. The copy shares its items
 * with the source, since items are immutable.
 */
export function captureCopy({ source, credentials }: StoragesToCopy): DataCopy {
  return { data: copyData(source.data), credentials: copyData(credentials?.data ?? new Map()) };
}
