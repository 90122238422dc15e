import { AsyncLocalStorage } from 'node:async_hooks';
import type { LowdbState } from './lowdb-state.js';

interface DbUsage {
  /** Whether the request's middleware has read from `db`. If so, it may have changed the returned objects. */
  hasRead: boolean;
  /** The saves that the request's calls of `write` have started. */
  readonly saves: Promise<void>[];
}

/**
 * Tracks how each request's middleware uses the lowdb-style `db`, which all requests share. A request then waits only
 * for saves that concern it, and does not fail because of another request's write.
 */
export class DbUsageTracker {
  readonly #currentUsage = new AsyncLocalStorage<DbUsage>();
  readonly #usageByRequest = new WeakMap<object, DbUsage>();

  /** Runs a request's middleware, and attributes its use of `db` to that request. */
  track(req: object, run: () => void): void {
    const usage: DbUsage = { hasRead: false, saves: [] };
    this.#usageByRequest.set(req, usage);
    this.#currentUsage.run(usage, run);
  }

  readonly recordRead = (): void => {
    const usage = this.#currentUsage.getStore();
    if (usage) usage.hasRead = true;
  };

  readonly recordWrite = (saving: Promise<void>): void => void this.#currentUsage.getStore()?.saves.push(saving);

  /**
   * Resolves when the request's changes are saved, including changes made without calling `write`, and rejects if
   * saving them fails. If the request has called `write`, only a failure of those calls rejects. Returns undefined if
   * there is nothing to wait for.
   */
  waitForSaves(req: object, lowdbState: LowdbState): Promise<unknown> | undefined {
    const { hasRead = false, saves = [] } = this.#usageByRequest.get(req) ?? {};
    if (saves.length > 0) return Promise.all([...saves, lowdbState.save().catch(() => undefined)]);
    return hasRead ? lowdbState.waitForSave() : undefined;
  }
}
