import { basename, dirname, join, resolve } from 'node:path';
import { getErrorMessage } from '../../core/errors.js';
import type { Archive, SnapshotInfo } from '../../storage/archive/archive.js';
import { MemoryArchive } from '../../storage/archive/memory-archive.js';
import { FolderArchive } from '../../storage/file/folder-archive.js';
import { StateFolder } from '../../storage/file/state-folder.js';
import type { Database } from '../../storage/postgres/database.js';
import type { Source, SourceOptions } from '../../storage/source.js';
import { FolderUploadStorage } from '../../storage/uploads/folder-upload-storage.js';
import { MemoryUploadStorage } from '../../storage/uploads/memory-upload-storage.js';
import type { UploadStorage } from '../../storage/uploads/upload-storage.js';
import type { BackupInfo } from './backup-retention.js';

/** What is stored beside the data: snapshots and backups, which are copies of all the data, and uploaded files. */
export interface Archives {
  readonly snapshots: Archive<SnapshotInfo>;
  readonly uploads: UploadStorage;
  /** Undefined for data that exists only in memory. */
  readonly backups: Archive<BackupInfo> | undefined;
  /** The file that records the server's last write, so the next start can detect an external edit. Only for files. */
  readonly lastWritePath?: string | undefined;
}

/** For a sandbox, pass the shared data's uploads as `sharedUploads`, because the sandbox's items may refer to them. */
export function openMemoryArchives(sharedUploads?: UploadStorage): Archives {
  return { snapshots: new MemoryArchive(), backups: undefined, uploads: new MemoryUploadStorage(sharedUploads) };
}

function openBackupsIn(folder: StateFolder): Pick<Archives, 'backups' | 'lastWritePath'> {
  return { backups: new FolderArchive(folder, 'backups'), lastWritePath: folder.getPath('last-write.v1') };
}

/**
 * Opens the archives in a source's state folder, `.fake-server/NAME` beside the data. If this process does not hold
 * that folder's lock, new snapshots and uploads are stored only in memory. `multiProcessFilePath` is the path of a data
 * file that several processes write. Such a source has no `stateFolder`, but its backups and uploads still go into that
 * folder, without a lock.
 */
export function openSourceArchives({ stateFolder }: Source, multiProcessFilePath: string | undefined): Archives {
  if (!stateFolder) {
    if (multiProcessFilePath === undefined) return openMemoryArchives();
    const folder = new StateFolder(resolve(multiProcessFilePath));
    const uploads = new FolderUploadStorage(folder, /* isShared */ true);
    return { snapshots: new MemoryArchive(), uploads, ...openBackupsIn(folder) };
  }
  const { path, isLocked } = stateFolder;
  // This recovers the data path `DIR/NAME` from `DIR/.fake-server/NAME`.
  const folder = new StateFolder(join(dirname(dirname(path)), basename(path)));
  const snapshots = new FolderArchive<SnapshotInfo>(folder, 'snapshots');
  const uploads = new FolderUploadStorage(folder, /* isShared */ false);
  return isLocked
    ? { snapshots, uploads, ...openBackupsIn(folder) }
    : { snapshots: new MemoryArchive(snapshots), uploads: new MemoryUploadStorage(uploads), ...openBackupsIn(folder) };
}

/**
 * Opens the archives in PostgreSQL. `keepsStateInDatabase` is false if this server keeps its server state in memory, as
 * with `--in-memory`. New snapshots and uploads then stay in memory too, and there are no backups. Call this before
 * loading the server state, because this function moves the snapshots that older builds stored in that state to the
 * archive.
 */
export async function openDatabaseArchives(
  database: Database,
  keepsStateInDatabase: boolean,
  { savesWrites, warn }: SourceOptions,
): Promise<Archives> {
  const { createArchiveTable, PostgresArchive } = await import('../../storage/postgres/postgres-archive.js');
  if (savesWrites) {
    const { moveInlineSnapshots } = await import('../../storage/postgres/inline-snapshots.js');
    await createArchiveTable(database)
      .then(() => moveInlineSnapshots(database))
      .catch((error: unknown) =>
        warn(`Cannot prepare ${database.label} for snapshots and backups: ${getErrorMessage(error)}`),
      );
  }
  const { PostgresUploadStorage } = await import('../../storage/postgres/postgres-upload-storage.js');
  const uploads = new PostgresUploadStorage(database);
  if (!keepsStateInDatabase) return openMemoryArchives(uploads);
  return {
    snapshots: new PostgresArchive(database, 'snapshots'),
    backups: new PostgresArchive(database, 'backups'),
    uploads: savesWrites ? uploads : new MemoryUploadStorage(uploads),
  };
}
