import { Problem } from '../../core/errors.js';
import { Serial } from '../../core/serial.js';
import type { Archive, CopyInfo, DataCopy } from '../../storage/archive/archive.js';
import { parseCopy, requireHeapForCopy } from '../../storage/archive/copy-format.js';

interface LoadedCopies {
  /** By id. A copy stays for as long as someone else holds it. */
  readonly copies: Map<string, WeakRef<DataCopy>>;
  /** Requests that come together then find the copy that the first one has loaded. */
  readonly loads: Serial;
}

const loadedByArchive = new WeakMap<Archive<CopyInfo>, LoadedCopies>();
const collected = new FinalizationRegistry<Pick<LoadedCopies, 'copies'> & { id: string }>(({ copies, id }) => {
  // It may have been loaded again meanwhile.
  if (!copies.get(id)?.deref()) copies.delete(id);
});

async function readCopy(archive: Archive<CopyInfo>, id: string): Promise<DataCopy | undefined> {
  const content = await archive.read(id);
  try {
    const copy = content && parseCopy(content, archive.locate(id));
    if (copy) requireHeapForCopy(copy, 'load');
    return copy;
  } catch (error) {
    // A damaged file is not the fault of the request.
    const isDamaged = error instanceof Problem && error.code !== 'out_of_memory';
    throw isDamaged ? new Problem('source_unreadable', error.message, { hint: error.hint }) : error;
  }
}

/** Loads a snapshot or a backup on demand. All who restore one copy get the same arrays, and so share their memory. */
export function loadCopy(archive: Archive<CopyInfo>, id: string): Promise<DataCopy | undefined> {
  if (!loadedByArchive.has(archive)) loadedByArchive.set(archive, { copies: new Map(), loads: new Serial() });
  const { copies, loads } = loadedByArchive.get(archive)!;
  return loads.run(async () => {
    const held = copies.get(id)?.deref();
    if (held) return held;
    const copy = await readCopy(archive, id);
    if (!copy) return undefined;
    copies.set(id, new WeakRef(copy));
    collected.register(copy, { copies, id });
    return copy;
  });
}
