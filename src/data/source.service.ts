import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import type { Store } from '../core/store/store.js';
import { AccessRules } from './access-rules.js';
import type { Caller } from './caller.js';
import { OPEN_DATA, type OpenData } from './open-data.js';
import { SandboxRegistry } from './sandbox-registry.js';

/** Polling needs no support from the file system, so it works on Docker mounts and network drives too. */
const EDIT_POLL_MS = 200;

/**
 * Polls for external edits. A router made by the json-server API is never closed, so the timer refers to the store
 * weakly. An unused router can then be garbage collected, which stops the timer.
 */
function pollForEdits(storeRef: WeakRef<Store>): NodeJS.Timeout {
  const timer = setInterval(() => {
    const store = storeRef.deref();
    if (store) void store.refresh();
    else clearInterval(timer);
  }, EDIT_POLL_MS);
  return timer.unref();
}

/** Watches and reloads the source of the shared data: its files or its database. */
@Injectable()
export class SourceService implements OnModuleInit, OnModuleDestroy {
  readonly source: OpenData['source'];
  #pollTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly registry: SandboxRegistry,
    private readonly rules: AccessRules,
    @Inject(OPEN_DATA) { source }: OpenData,
  ) {
    this.source = source;
  }

  onModuleInit(): void {
    const { store } = this.registry.shared;
    // If reads check for external edits, a timer checks too, so that an edit is noticed even while nobody reads. A
    // store that replicas share (`isShared`) needs no timer, because it watches its storage itself.
    if (this.registry.refreshesBeforeReads && !store.isShared) this.#pollTimer = pollForEdits(new WeakRef(store));
  }

  onModuleDestroy(): void {
    clearInterval(this.#pollTimer);
  }

  async reload(caller: Caller): Promise<void> {
    this.rules.requireOperator(caller);
    await this.registry.shared.store.reload();
  }

  async isHealthy(): Promise<boolean> {
    const { store } = this.registry.shared;
    if (!this.registry.refreshesBeforeReads && store.isHealthy) return true;
    return store.refresh().then(
      () => store.isHealthy,
      () => false,
    );
  }
}
