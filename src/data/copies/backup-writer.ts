import { getErrorMessage, Problem } from '../../core/errors.js';
import { isEqual } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import type { ChangeEvent, Operation, ReplacementCause } from '../../core/store/operation.js';
import type { ReplacementHooks } from '../../core/store/replacement.js';
import { type Storage, UnreachableError } from '../../core/store/storage.js';
import { type Archive, createCopyInfo, type DataCopy } from '../../storage/archive/archive.js';
import { serializeCopy } from '../../storage/archive/copy-format.js';
import { computeSha256 } from '../../storage/file/sha256.js';
import { countBytes } from '../../storage/file/chunks.js';
import type { Source } from '../../storage/source.js';
import { type BackupInfo, type BackupLimits, ORIGINS, selectExpiredBackups } from './backup-retention.js';
import { captureCopy, type StoragesToCopy } from './capture-copy.js';
import { OriginTracker } from './origin-tracker.js';

interface BackupOptions extends StoragesToCopy {
  readonly source: Source;
  readonly archive: Archive<BackupInfo>;
  /** The path of the file that records the server's last write. Undefined unless the data is stored in files. */
  readonly lastWritePath: string | undefined;
  readonly limits: BackupLimits;
  readonly hasAccounts: boolean;
  readonly warn: (message: string) => void;
}

/** Lists the backups, newest first. */
export async function listBackups(archive: Archive<BackupInfo>): Promise<BackupInfo[]> {
  return (await archive.list()).toSorted((a, b) => b.createdAt - a.createdAt);
}

/** Compares the named resources, or all of them. This is fast when both sides share the same item objects. */
function isSameData(a: Data, b: Data, names: readonly string[] = [...a.keys(), ...b.keys()]): boolean {
  return [...new Set(names)].every((name) => isEqual(a.get(name), b.get(name)));
}

/** Whether the storage holds the data that a reset would restore. The result is true if there is no storage. */
async function equalsStartingData(storage: Storage | undefined, resourceNames?: readonly string[]): Promise<boolean> {
  return !storage || isSameData(storage.data, await storage.startingData(), resourceNames);
}

/**
 * Backs up the data before a write, such as a reset, replaces it. The backup is made as a step of that write, so no
 * other write can come between the two.
 */
export class BackupWriter implements ReplacementHooks {
  readonly #originTracker: OriginTracker;

  constructor(private readonly options: BackupOptions) {
    this.#originTracker = new OriginTracker(options.source, options.lastWritePath);
  }

  /** Must be called after every change to the data. */
  recordChange(): void {
    this.#originTracker.recordChange();
  }

  onExternalEdit(): void {
    this.#originTracker.recordExternalEdit();
  }

  onStorageClosed(): void {
    this.#originTracker.recordClose();
  }

  async replace(operation: Operation, events: readonly ChangeEvent[], commit: () => Promise<void>): Promise<void> {
    const { archive, source } = this.options;
    const cause = (operation.kind === 'replaceAll' && operation.cause) || 'request';
    const findLastBackupTime = async (): Promise<number | undefined> => (await listBackups(archive))[0]?.createdAt;
    // The tracker decides the old data's origin: whether a person or a test wrote it. A person's work is kept longer.
    await this.#originTracker.recordReplacement(findLastBackupTime);
    if (await this.#isBackupNeedless(operation, events)) return commit();

    const copy = captureCopy(this.options);
    const backups = await this.#saveBackup(copy, cause).catch((error: unknown) => Promise.reject(toBackupError(error)));
    const [newBackup] = backups;
    try {
      await commit();
    } catch (error) {
      // The new backup is needless if the data is unchanged. After a lost connection, the commit may have succeeded.
      const mayBeReplaced = error instanceof UnreachableError || !isSameData(copy.data, source.data);
      if (!mayBeReplaced) await this.#removeBackups([newBackup]);
      throw error;
    }
    this.#originTracker.recordBackup();
    // If this write restored a backup, someone chose that backup on purpose, yet it may be removed as expired below.
    // The restored data therefore counts as manual work, so that the next backup of it is kept longer.
    if (cause === 'backup') this.#originTracker.recordManualChange();
    // The origin `automatic` means that replacements come in quick succession, as in tests, and would flood the log.
    if (newBackup.origin !== 'automatic')
      this.options.warn(
        `The data was replaced. The previous version is kept as ${archive.describeLocation(newBackup.id)}.`,
      );
    await this.#removeBackups(selectExpiredBackups(backups, this.options.limits));
  }

  /** Whether the replacement destroys nothing, because the data is empty or stays the same. */
  async #isBackupNeedless(operation: Operation, events: readonly ChangeEvent[]): Promise<boolean> {
    const { source, credentials, hasAccounts } = this.options;
    if (source.data.size === 0) return true;
    if (events.length > 0) return false;
    if (!hasAccounts) return true;
    // A password change emits no event, because the store holds no passwords. So with accounts, the only replacement
    // that is known to change nothing is a reset of data that already equals the starting data.
    const isReset = operation.kind === 'replaceAll' && operation.cause === 'reset';
    return isReset && (await equalsStartingData(source, operation.only)) && equalsStartingData(credentials);
  }

  /** Returns all the backups, with the new one first. */
  async #saveBackup(copy: DataCopy, replacedBy: ReplacementCause): Promise<[BackupInfo, ...BackupInfo[]]> {
    const { archive, source } = this.options;
    const serialized = await serializeCopy(copy);
    const chunks = [...serialized.data, ...(serialized.credentials ?? [])];
    const earlierBackups = await listBackups(archive);
    // The new backup must sort as the newest, even if the clock has gone back.
    const copyInfo = createCopyInfo(Math.max(Date.now(), (earlierBackups[0]?.createdAt ?? 0) + 1));
    // Hashing large data takes about as long as writing it, so the archive does both at once.
    const info = await archive.add(copyInfo.id, serialized, async () => {
      const hash = await computeSha256(chunks);
      // `selectExpiredBackups` will expire any earlier backup with the same content. The new backup therefore inherits
      // that backup's origin if it comes earlier in `ORIGINS`, which means that it is kept longer.
      const origins = [
        this.#originTracker.origin,
        ...earlierBackups.filter((other) => other.hash === hash).map(({ origin }) => origin),
      ];
      return {
        ...copyInfo,
        replacedBy,
        origin: ORIGINS.find((origin) => origins.includes(origin))!,
        bytes: countBytes(chunks),
        hash,
        files: source.listResourceFiles?.(),
      };
    });
    return [info, ...earlierBackups];
  }

  /** Never throws, because the write's outcome is already decided. The next backup retries any expired ones. */
  async #removeBackups(backups: readonly BackupInfo[]): Promise<void> {
    const { archive, warn } = this.options;
    for (const { id } of backups)
      await archive.remove(id).catch((error: unknown) => warn(`An old backup stays. ${getErrorMessage(error)}`));
  }
}

function toBackupError(error: unknown): unknown {
  if (!(error instanceof Problem) || error instanceof UnreachableError) return error;
  return new Problem(error.code, `Nothing was replaced, because no backup could be made. ${error.message}`, {
    hint: `${error.hint ?? ''} The setting Limits.Backups: 0 turns backups off.`.trim(),
    cause: error,
  });
}
