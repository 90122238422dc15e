import { Problem } from '../../core/errors.js';
import { SerialQueue } from '../../core/serial-queue.js';
import type { Archive, CopyInfo, DataCopy } from '../../storage/archive/archive.js';
import { parseCopy } from '../../storage/archive/copy-format.js';

interface LoadedCopies {
  /** The copies by id. A copy stays cached for as long as other code holds a reference to it. */
  readonly copies: Map<string, WeakRef<DataCopy>>;
  /** Runs one load at a time, so that concurrent requests reuse the copy that the first one loaded. */
  readonly loadQueue: SerialQueue;
}

const loadedByArchive = new WeakMap<Archive<CopyInfo>, LoadedCopies>();
/** Removes a copy's cache entry after the copy has been garbage collected. */
const cacheCleaner = new FinalizationRegistry<Pick<LoadedCopies, 'copies'> & { id: string }>(({ copies, id }) => {
  // The copy may have been loaded again in the meantime.
  if (!copies.get(id)?.deref()) copies.delete(id);
});

async function readCopy(archive: Archive<CopyInfo>, id: string): Promise<DataCopy | undefined> {
  const content = await archive.read(id);
  try {
    return content && parseCopy(content, archive.describeLocation(id));
  } catch (error) {
    // A damaged file is a server error, not a client error.
    const isDamaged = error instanceof Problem && error.code !== 'out_of_memory';
    throw isDamaged ? new Problem('source_unreadable', error.message, { hint: error.hint }) : error;
  }
}

/**
 * Loads a snapshot or a backup, or returns undefined if the archive has none with this id. Callers that load the same
 * copy share its arrays, which saves memory.
 */
export function loadCopy(archive: Archive<CopyInfo>, id: string): Promise<DataCopy | undefined> {
  const loaded: LoadedCopies = loadedByArchive.get(archive) ?? { copies: new Map(), loadQueue: new SerialQueue() };
  loadedByArchive.set(archive, loaded);
  const { copies, loadQueue } = loaded;
  return loadQueue.run(async () => {
    const cached = copies.get(id)?.deref();
    if (cached) return cached;
    const copy = await readCopy(archive, id);
    if (!copy) return undefined;
    copies.set(id, new WeakRef(copy));
    cacheCleaner.register(copy, { copies, id });
    return copy;
  });
}
