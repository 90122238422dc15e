import { DEFAULT_CONVENTIONS } from '../core/store/conventions.js';
import type { Storage } from '../core/store/storage.js';
import { Store } from '../core/store/store.js';
import { MAX_BYTES } from '../settings/schema-builders.js';
import type { Archive, SnapshotInfo } from '../storage/archive/archive.js';
import { MemoryStorage } from '../storage/memory-storage.js';
import type { StateFolderInfo } from '../storage/source.js';
import { StateStorage } from '../storage/state-storage.js';
import { MAX_STATE_DEPTH, ServerState } from './server-state.js';

/** If this process does not hold the folder's lock, changes to the state are kept only in memory. */
export function createStateStorage(
  folder: StateFolderInfo,
  snapshots: Archive<SnapshotInfo>,
  warn: (message: string) => void,
): Storage {
  return new StateStorage(folder.path, snapshots, {
    conventions: DEFAULT_CONVENTIONS,
    maxDepth: MAX_STATE_DEPTH,
    maxFileBytes: MAX_BYTES,
    fetchTimeoutMs: 0,
    encoding: undefined,
    savesWrites: folder.isLocked,
    locksPerWrite: false,
    isNonDataFile: () => false,
    warn,
  });
}

/** Loads the server state. Without a storage, the state starts empty and is kept only in memory. */
export async function openState(
  storage: Storage = new MemoryStorage('state', async () => new Map()),
): Promise<ServerState> {
  try {
    await storage.load();
  } catch (error) {
    await storage.close();
    throw error;
  }
  // The limits of 0 have no effect, because no JSON Patch and no regular expression is applied through this store.
  const limits = { maxDepth: MAX_STATE_DEPTH, maxGrowthBytes: 0, regexMs: 0 };
  return new ServerState(new Store(storage, { conventions: DEFAULT_CONVENTIONS, limits, onSourceError: () => {} }));
}
