import type { Data } from '../../core/store/change.js';
import { collectUploadIds, collectUploadIdsInBytes } from '../../core/upload-url.js';
import { type Archive, type CopyInfo, isSerialized } from '../../storage/archive/archive.js';
import { joinChunks } from '../../storage/file/chunks.js';
import type { OpenDataScope } from '../data-scope.js';

/** Caches the upload ids that each snapshot or backup refers to, by archive and copy id. Copies never change. */
const idsByCopy = new WeakMap<Archive<CopyInfo>, Map<string, Set<string>>>();

function collectInData(data: Data): Set<string> {
  return collectUploadIds([...data.values()]);
}

async function collectInCopies(archive: Archive<CopyInfo> | undefined): Promise<string[]> {
  if (!archive) return [];
  const known = idsByCopy.get(archive);
  const current = new Map<string, Set<string>>();
  for (const { id } of await archive.list()) {
    const content = known?.has(id) ? undefined : await archive.read(id);
    const ids =
      content &&
      (isSerialized(content) ? collectUploadIdsInBytes(joinChunks(content.data)) : collectInData(content.data));
    current.set(id, ids ?? known?.get(id) ?? new Set());
  }
  idsByCopy.set(archive, current);
  return [...current.values()].flatMap((ids) => [...ids]);
}

/**
 * Returns the upload ids in `ids` that nothing in the scopes refers to: no item, no waiting job, and no data that a
 * reset, a snapshot or a backup can bring back.
 */
export async function findUnreferencedUploads(
  ids: Iterable<string>,
  scopes: readonly OpenDataScope[],
): Promise<Set<string>> {
  const remaining = new Set(ids);
  for (const { store, storages, state, archives, ended } of scopes) {
    const searchData = (): Promise<Set<string>> => store.betweenWrites(() => collectInData(storages.source.data));
    const searches = [
      searchData,
      async (): Promise<Set<string>> => collectUploadIds(await state.readAll()),
      async (): Promise<Set<string>> => collectInData(await store.startingData()),
      (): Promise<string[]> => collectInCopies(archives.snapshots),
      (): Promise<string[]> => collectInCopies(archives.backups),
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
