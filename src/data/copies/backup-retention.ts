import type { ReplacementCause } from '../../core/store/operation.js';
import type { Settings } from '../../settings/settings.js';
import type { CopyInfo } from '../../storage/archive/archive.js';

/**
 * How likely a version of the data is to hold a person's work, most likely first. `edited` means that the file was
 * edited externally. `manual` is guessed from the time of a write. `unknown` is the first version in a series of
 * replacements, after a start or a pause. `automatic` is a later version in such a series.
 */
export const ORIGINS = ['edited', 'manual', 'unknown', 'automatic'] as const;

export type Origin = (typeof ORIGINS)[number];

export interface BackupInfo extends CopyInfo {
  /** The kind of write that replaced the data, and so caused this backup. */
  readonly replacedBy: ReplacementCause;
  /** How likely the data is to hold a person's work. See `ORIGINS`. */
  readonly origin: Origin;
  readonly bytes: number;
  /** A hash of the content, used to detect duplicate backups. */
  readonly hash: string;
  /** If the data has several files, the pairs of resource name and file name. */
  readonly files?: readonly (readonly [string, string])[] | undefined;
}

export type BackupLimits = Pick<Settings['Limits'], 'Backups' | 'BackupBytes'>;

/**
 * Selects the backups to remove from a list that is sorted newest first. The newest backup always stays. The newest of
 * each origin except `automatic` has the next priority, so that old manual versions cannot displace a recent version
 * that may be manual too.
 */
export function selectExpiredBackups(backups: readonly BackupInfo[], limits: BackupLimits): BackupInfo[] {
  const backupsByOrigin = ORIGINS.map((origin) => backups.filter((backup) => backup.origin === origin));
  const newestOfEach = backupsByOrigin.slice(0, -1).flatMap((group) => group.slice(0, 1));
  const expired: BackupInfo[] = [];
  const keptHashes = new Set<string>();
  let keptBytes = 0;
  for (const backup of new Set([...backups.slice(0, 1), ...newestOfEach, ...backupsByOrigin.flat()])) {
    const fits = keptHashes.size < limits.Backups && keptBytes + backup.bytes <= limits.BackupBytes;
    if (keptHashes.size === 0 || (fits && !keptHashes.has(backup.hash))) {
      keptHashes.add(backup.hash);
      keptBytes += backup.bytes;
    } else expired.push(backup);
  }
  return expired;
}
