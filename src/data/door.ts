import { Problem } from '../core/errors.js';
import type { Operation, WriteResult } from '../core/store/operation.js';
import type { Reader } from '../core/store/reader.js';
import type { Store } from '../core/store/store.js';
import type { Settings } from '../settings/settings.js';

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

  /** The data as it is now. Use the reader before the next `await`. */
  async read(): Promise<Reader> {
    if (this.settings.DataStore.EagerDataReload) await this.store.refresh();
    return this.store.reader;
  }

  /** Lets a protocol refuse a write before it reads the body. */
  requireWritable(): void {
    if (!this.settings.Api.ReadOnly) return;
    throw new Problem('read_only', 'The server is read-only.', {
      hint: 'Start it without --read-only (Api.ReadOnly).',
    });
  }

  /** Resolves once the write is saved. */
  async write(operation: Operation): Promise<WriteResult> {
    this.requireWritable();
    return this.store.write(operation);
  }

  async reset(): Promise<void> {
    if (!this.settings.Api.ReadOnly) await this.store.reset();
  }

  reload(): Promise<void> {
    return this.store.reload();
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
