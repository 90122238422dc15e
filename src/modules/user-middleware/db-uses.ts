import { AsyncLocalStorage } from 'node:async_hooks';
import type { LowdbState } from './lowdb-state.js';

interface Use {
  hasLooked: boolean;
  readonly saves: Promise<void>[];
}

/** Which request has done what with `db`. They all share it, and one must not fail for another's write. */
export class DbUses {
  readonly #current = new AsyncLocalStorage<Use>();
  readonly #byRequest = new WeakMap<object, Use>();

  /** Runs a request's middleware. */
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

  /** Settles once what the request has changed is saved, which it may also have done with no `write`. Undefined if it left `db` alone. */
  savingOf(req: object, lowdbState: LowdbState): Promise<unknown> | undefined {
    const { hasLooked = false, saves = [] } = this.#byRequest.get(req) ?? {};
    if (saves.length > 0) return Promise.all([...saves, lowdbState.save().catch(() => undefined)]);
    return hasLooked ? lowdbState.settle() : undefined;
  }
}
