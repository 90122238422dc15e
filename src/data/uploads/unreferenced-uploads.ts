import type { Data } from '../../core/store/change.js';
import { collectUploadIds, collectUploadIdsInBytes } from '../../core/upload-url.js';
import { type Archive, type CopyInfo, isSerialized } from '../../storage/archive/archive.js';
import { joinChunks } from '../../storage/file/chunks.js';
import type { OpenDataScope } from '../data-scope.js';

/** Caches the upload ids that each snapshot or backup refers to, by archive and copy id. Copies never change. */
const uploadIdsByArchive = new WeakMap<Archive<CopyInfo>, Map<string, Set<string>>>();

function collectIdsInData(data: Data): Set<string> {
  return collectUploadIds([...data.values()]);
}

async function collectIdsInCopies(archive: Archive<CopyInfo> | undefined): Promise<string[]> {
  if (!archive) return [];
  const cachedIdsByCopy = uploadIdsByArchive.get(archive);
  const currentIdsByCopy = new Map<string, Set<string>>();
  for (const { id } of await archive.list()) {
    const content = cachedIdsByCopy?.has(id) ? undefined : await archive.read(id);
    const ids =
      content &&
      (isSerialized(content) ? collectUploadIdsInBytes(joinChunks(content.data)) : collectIdsInData(content.data));
    currentIdsByCopy.set(id, ids ?? cachedIdsByCopy?.get(id) ?? new Set());
  }
  uploadIdsByArchive.set(archive, currentIdsByCopy);
  return [...currentIdsByCopy.values()].flatMap((ids) => [...ids]);
}

/**
 * Returns the upload ids in `ids` that nothing in the scopes refers to: no item, no record of the server state (such as
 * a waiting job), and no data that a reset, a snapshot or a backup can bring back.
 */
export async function findUnreferencedUploads(
  ids: Iterable<string>,
  scopes: readonly OpenDataScope[],
): Promise<Set<string>> {
  const remaining = new Set(ids);
  for (const { store, storages, state, archives, ended } of scopes) {
    const searchData = (): Promise<Set<string>> => store.runBetweenWrites(() => collectIdsInData(storages.source.data));
    const searches = [
      searchData,
      async (): Promise<Set<string>> => collectUploadIds(await state.readAll()),
      async (): Promise<Set<string>> => collectIdsInData(await store.startingData()),
      (): Promise<string[]> => collectIdsInCopies(archives.snapshots),
      (): Promise<string[]> => collectIdsInCopies(archives.backups),
      // A job or a restore may have moved a reference into the data since the first search.
      searchData,
    ];
    for (const search of searches) {
      if (remaining.size === 0 || ended.aborted) break;
      for (const id of await search()) remaining.delete(id);
    }
  }
  return remaining;
}
