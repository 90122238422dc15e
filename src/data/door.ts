import { Problem } from '../core/errors.js';
import type { ChangeEvent, Operation, WriteResult } from '../core/store/operation.js';
import type { Reader } from '../core/store/reader.js';
import type { Store } from '../core/store/store.js';
import type { Settings } from '../settings/settings.js';
import { type Caller, unauthenticated } from './caller.js';

/** Polling needs no support from the file system, so it works on Docker mounts and network drives too. */
const EDIT_POLL_MS = 200;

/** Every read and write of the user's data passes here, whichever protocol it came by. */
export class Door {
  readonly #poll: NodeJS.Timeout | undefined;

  constructor(
    private readonly store: Store,
    private readonly settings: Settings,
  ) {
    if (settings.DataStore.EagerDataReload) this.#poll = setInterval(() => void store.refresh(), EDIT_POLL_MS).unref();
  }

  /** Lets a protocol turn a caller away before any other work. */
  requireEntry(caller: Caller): void {
    if (this.settings.Authentication.Enabled && caller.kind === 'anonymous') throw unauthenticated(this.settings);
  }

  /** The data as it is now. Use the reader before the next `await`. */
  async read(caller: Caller): Promise<Reader> {
    this.requireEntry(caller);
    if (this.settings.DataStore.EagerDataReload) await this.store.refresh();
    return this.store.reader;
  }

  /** Lets a protocol refuse a write before it reads the body. */
  requireWritable(caller: Caller): void {
    this.requireEntry(caller);
    if (!this.settings.Api.ReadOnly) return;
    throw new Problem('read_only', 'The server is read-only.', {
      hint: 'Start it without --read-only (Api.ReadOnly).',
    });
  }

  /** Resolves once the write is saved. */
  async write(caller: Caller, operation: Operation): Promise<WriteResult> {
    this.requireWritable(caller);
    return this.store.write(operation);
  }

  /** The listener runs inside each commit, so it must be quick and must not throw. */
  subscribe(caller: Caller, listener: (event: ChangeEvent) => void): () => void {
    this.requireEntry(caller);
    return this.store.subscribe(listener);
  }

  async reset(): Promise<void> {
    if (!this.settings.Api.ReadOnly) await this.store.reset();
  }

  async reload(caller: Caller): Promise<void> {
    this.requireEntry(caller);
    await this.store.reload();
  }

  async isHealthy(): Promise<boolean> {
    if (this.settings.DataStore.EagerDataReload || !this.store.isHealthy) await this.store.refresh();
    return this.store.isHealthy;
  }

  close(): Promise<void> {
    clearInterval(this.#poll);
    return this.store.close();
  }
}
