import type { ReplacementCause } from '../../core/store/operation.js';
import type { Settings } from '../../settings/settings.js';
import type { CopyInfo } from '../../storage/archive/archive.js';

/**
 * How likely a version is to hold a person's work, from the most likely down. `edited` is known from
 * the file, and `manual` is guessed from the time of a write. `unknown` is the version that a series of
 * replacements begins with, after a start or a pause.
 */
export const ORIGINS = ['edited', 'manual', 'unknown', 'automatic'] as const;

export type Origin = (typeof ORIGINS)[number];

export interface BackupInfo extends CopyInfo {
  readonly replacedBy: ReplacementCause;
  readonly origin: Origin;
  readonly bytes: number;
  /** Equal for equal content. */
  readonly hash: string;
  /** With several data files, each resource with the name of its file. */
  readonly files?: readonly (readonly [string, string])[] | undefined;
}

export type BackupLimits = Pick<Settings['Limits'], 'Backups' | 'BackupBytes'>;

/**
 * Picks the backups to remove from a list that has the newest first. The newest always stays. The newest of each
 * origin comes next, so that old manual versions cannot push out a recent one that may be manual too.
 */
export function selectExpired(backups: readonly BackupInfo[], limits: BackupLimits): BackupInfo[] {
  const byOrigin = ORIGINS.map((origin) => backups.filter((backup) => backup.origin === origin));
  const newestOfEach = byOrigin.slice(0, -1).flatMap((group) => group.slice(0, 1));
  const expired: BackupInfo[] = [];
  const keptHashes = new Set<string>();
  let keptBytes = 0;
  for (const backup of new Set([...backups.slice(0, 1), ...newestOfEach, ...byOrigin.flat()])) {
    const fits = keptHashes.size < limits.Backups && keptBytes + backup.bytes <= limits.BackupBytes;
    if (keptHashes.size === 0 || (fits && !keptHashes.has(backup.hash))) {
      keptHashes.add(backup.hash);
      keptBytes += backup.bytes;
    } else expired.push(backup);
  }
  return expired;
}
