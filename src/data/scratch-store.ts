import type { Data } from '../core/store/change.js';
import { Store } from '../core/store/store.js';
import { conventionsOf, type Settings, storeLimitsOf } from '../settings/settings.js';
import { MemoryStorage } from '../storage/memory-storage.js';

/** The product's queries and writes on data that is not the user's store, such as a mock's. It lasts as long as it is held. */
export async function scratchStoreOf(data: Data, settings: Settings): Promise<Store> {
  const storage = new MemoryStorage('scratch', async () => data);
  await storage.load();
  return new Store(storage, {
    conventions: conventionsOf(settings),
    limits: storeLimitsOf(settings),
    onFault: () => {},
  });
}
