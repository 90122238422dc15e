import type { AccessRules } from './access-rules.js';
import type { Caller } from './caller.js';
import type { SandboxRegistry } from './sandbox-registry.js';

/** Polling needs no support from the file system, so it works on Docker mounts and network drives too. */
const EDIT_POLL_MS = 200;

/** Watches, reloads and closes the source of the shared data: its files or its database. */
export class SourceService {
  readonly #poll: NodeJS.Timeout | undefined;

  constructor(
    private readonly registry: SandboxRegistry,
    private readonly rules: AccessRules,
  ) {
    const { store } = registry.shared;
    if (registry.readsEagerly && !store.isShared)
      this.#poll = setInterval(() => void store.refresh(), EDIT_POLL_MS).unref();
  }

  async reload(caller: Caller): Promise<void> {
    this.rules.requireOperator(caller);
    await this.registry.shared.store.reload();
  }

  async isHealthy(): Promise<boolean> {
    const { store } = this.registry.shared;
    if (!this.registry.readsEagerly && store.isHealthy) return true;
    return store.refresh().then(
      () => store.isHealthy,
      () => false,
    );
  }

  close(): Promise<void> {
    clearInterval(this.#poll);
    return this.registry.close();
  }
}
