import { copyData } from '../../core/store/change.js';
import type { Storage } from '../../core/store/storage.js';
import type { DataCopy } from '../../storage/archive/archive.js';

export interface CopySources {
  /** Its data is as the files hold it, hashes included. */
  readonly source: Storage;
  readonly credentials: Storage | undefined;
}

/** No commit may be under way. The items are shared, since they never change. */
export function captureCopy({ source, credentials }: CopySources): DataCopy {
  return { data: copyData(source.data), credentials: copyData(credentials?.data ?? new Map()) };
}
