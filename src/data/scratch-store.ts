import type { Data } from '../core/store/change.js';
import { Store } from '../core/store/store.js';
import { buildConventions, type Settings, getStoreLimits } from '../settings/settings.js';
import { MemoryStorage } from '../storage/memory-storage.js';

/** Creates an in-memory store, to query and write data other than the user's, such as a mock's. It needs no closing. */
export async function createScratchStore(data: Data, settings: Settings): Promise<Store> {
  const storage = new MemoryStorage('scratch', async () => data);
  await storage.load();
  return new Store(storage, {
    conventions: buildConventions(settings),
    limits: getStoreLimits(settings),
    onSourceError: () => {},
  });
}
