import type { Data } from '../core/store/change.js';
import { Store } from '../core/store/store.js';
import { conventionsOf, type Settings, storeLimitsOf } from '../settings/settings.js';
import { MemoryStorage } from '../storage/memory-storage.js';

/** Creates an in-memory store, to query and write data other than the user's, such as a mock's. It needs no closing. */
export async function scratchStoreOf(data: Data, settings: Settings): Promise<Store> {
  const storage = new MemoryStorage('scratch', async () => data);
  await storage.load();
  return new Store(storage, {
    conventions: conventionsOf(settings),
    limits: storeLimitsOf(settings),
    onFault: () => {},
  });
}
