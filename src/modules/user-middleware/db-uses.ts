import { AsyncLocalStorage } from 'node:async_hooks';
import type { LowdbState } from './lowdb-state.js';

interface Use {
  hasLooked: boolean;
  readonly saves: Promise<void>[];
}

/** Tracks how each request uses the shared `db`, so that a request does not fail because of another's write. */
export class DbUses {
  readonly #current = new AsyncLocalStorage<Use>();
  readonly #byRequest = new WeakMap<object, Use>();

  /** Runs a request's middleware, and attributes its use of `db` to that request. */
  during(req: object, run: () => void): void {
    const use: Use = { hasLooked: false, saves: [] };
    this.#byRequest.set(req, use);
    this.#current.run(use, run);
  }

  readonly noteLook = (): void => {
    const use = this.#current.getStore();
    if (use) use.hasLooked = true;
  };

  readonly noteWrite = (saving: Promise<void>): void => void this.#current.getStore()?.saves.push(saving);

  /**
   * Settles when the request's changes are saved, including those that it made without calling `write`. Returns
   * undefined if there is nothing to wait for.
   */
  savingOf(req: object, lowdbState: LowdbState): Promise<unknown> | undefined {
    const { hasLooked = false, saves = [] } = this.#byRequest.get(req) ?? {};
    if (saves.length > 0) return Promise.all([...saves, lowdbState.save().catch(() => undefined)]);
    return hasLooked ? lowdbState.settle() : undefined;
  }
}
