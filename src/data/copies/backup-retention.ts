import type { ReplacementCause } from '../../core/store/operation.js';
import type { Settings } from '../../settings/settings.js';
import type { CopyInfo } from '../../storage/archive/archive.js';

/**
 * The origins of a backup's data, ordered from the most to the least likely to hold a person's work.
 * - `edited`: the file was edited outside the server.
 * - `manual`: the data was written long after the last replacement (such as a reset), so probably not by a test.
 * - `unknown`: nothing shows who wrote the data, as at the first replacement after a start or a long pause.
 * - `automatic`: the data was replaced soon after the previous replacement, as in a test suite.
 */
export const ORIGINS = ['edited', 'manual', 'unknown', 'automatic'] as const;

export type Origin = (typeof ORIGINS)[number];

export interface BackupInfo extends CopyInfo {
  /** The kind of write, such as a reset, that replaced the data and so caused this backup. */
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
 * Selects the backups to remove from a list that is sorted newest first. Backups are kept in this order, while they fit
 * the limits:
 * 1. The newest backup, which stays even if it does not fit.
 * 2. The newest of each origin except `automatic`. Old `manual` backups then cannot displace a recent `unknown` one,
 *    which may hold manual work as well.
 * 3. The rest, in the order of `ORIGINS`.
 *
 * A backup with the same content as one that is already kept is removed, even if it fits.
 */
export function selectExpiredBackups(backups: readonly BackupInfo[], limits: BackupLimits): BackupInfo[] {
  const backupsByOrigin = ORIGINS.map((origin) => backups.filter((backup) => backup.origin === origin));
  const newestOfEachOrigin = backupsByOrigin.slice(0, -1).flatMap((group) => group.slice(0, 1));
  const expired: BackupInfo[] = [];
  const keptHashes = new Set<string>();
  let keptBytes = 0;
  for (const backup of new Set([...backups.slice(0, 1), ...newestOfEachOrigin, ...backupsByOrigin.flat()])) {
    const isWithinLimits = keptHashes.size < limits.Backups && keptBytes + backup.bytes <= limits.BackupBytes;
    if (keptHashes.size === 0 || (isWithinLimits && !keptHashes.has(backup.hash))) {
      keptHashes.add(backup.hash);
      keptBytes += backup.bytes;
    } else expired.push(backup);
  }
  return expired;
}
