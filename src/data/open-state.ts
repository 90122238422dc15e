import { PLAIN_CONVENTIONS } from '../core/store/conventions.js';
import { Store } from '../core/store/store.js';
import { MOST_BYTES } from '../settings/kinds.js';
import { MemoryStorage } from '../storage/memory-storage.js';
import type { StatePlace } from '../storage/source.js';
import { StateStorage } from '../storage/state-storage.js';
import { DEEPEST_STATE, ServerState } from './server-state.js';

/** With no lock, what is added to the state lasts as long as the process. */
export async function openState(folder: StatePlace | undefined, warn: (message: string) => void): Promise<ServerState> {
  const storage =
    folder === undefined
      ? new MemoryStorage('state', async () => new Map())
      : new StateStorage(folder.path, {
          conventions: PLAIN_CONVENTIONS,
          maxDepth: DEEPEST_STATE,
          maxFileBytes: MOST_BYTES,
          fetchTimeoutMs: 0,
          encoding: undefined,
          savesWrites: folder.isLocked,
          locksPerWrite: false,
          isOtherFile: () => false,
          warn,
        });
  try {
    await storage.load();
  } catch (error) {
    await storage.close();
    throw error;
  }
  const limits = { maxDepth: DEEPEST_STATE, maxGrowthBytes: 0, regexMs: 0 };
  return new ServerState(new Store(storage, { conventions: PLAIN_CONVENTIONS, limits, onFault: () => {} }));
}
