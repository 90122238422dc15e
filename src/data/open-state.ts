import type { Conventions } from '../core/store/ids.js';
import { Store } from '../core/store/store.js';
import { MOST_BYTES } from '../settings/kinds.js';
import { MemoryStorage } from '../storage/memory-storage.js';
import { StateStorage } from '../storage/state-storage.js';
import { DEEPEST_STATE, ServerState } from './server-state.js';

/** The user's settings are about the user's data, so none of them applies here. */
const CONVENTIONS: Conventions = { idFieldOf: () => 'id', foreignKeySuffix: 'Id' };

/** With no folder, the state lasts as long as the process. */
export async function openState(folder: string | undefined, warn: (message: string) => void): Promise<ServerState> {
  const storage =
    folder === undefined
      ? new MemoryStorage('state', async () => new Map())
      : new StateStorage(folder, {
          conventions: CONVENTIONS,
          maxDepth: DEEPEST_STATE,
          maxFileBytes: MOST_BYTES,
          fetchTimeoutMs: 0,
          encoding: undefined,
          savesWrites: true,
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
  return new ServerState(new Store(storage, { conventions: CONVENTIONS, limits, onFault: () => {} }));
}
