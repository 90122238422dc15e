import { Problem, quote } from '../core/errors.js';
import { requireHeap } from '../core/heap.js';
import type { Storage } from '../core/store/storage.js';
import { CopyOnWriteStorage } from '../storage/copy-on-write-storage.js';
import type { Caller, Scope } from './caller.js';
import { openState } from './open-state.js';
import { type ScopeOptions, OpenDataScope } from './data-scope.js';

/** The free heap that is required to create a sandbox. Most of it is a margin for writes to the existing sandboxes. */
const SANDBOX_RESERVE_BYTES = 16 * 1024 * 1024;

/** Times are in milliseconds since 1970. */
export interface SandboxReport {
  readonly name: string;
  readonly createdAt: number;
  readonly usedAt: number;
}

interface Sandbox {
  readonly dataScope: OpenDataScope;
  readonly createdAt: number;
  readonly idleTimer: NodeJS.Timeout;
  usedAt: number;
  /** The number of open connections that keep the sandbox from expiring. See `keepAlive`. */
  connections: number;
  /** Whether an authorized caller has used the sandbox. If not, it may be dropped to make room for a new one. */
  hasAuthorizedUse: boolean;
}

async function createCopyOnWrite(sharedStorage: Storage): Promise<Storage> {
  const storage = new CopyOnWriteStorage(sharedStorage);
  await storage.load();
  return storage;
}

/** Holds the shared data, and creates, expires and drops the sandboxes. */
export class SandboxRegistry {
  readonly #sandboxes = new Map<string, Sandbox>();
  readonly #pendingOpens = new Map<string, Promise<void>>();

  constructor(
    readonly shared: OpenDataScope,
    private readonly scopeOptions: ScopeOptions,
  ) {}

  /** Whether each read first checks for external changes. Replicas always check, regardless of the setting. */
  get refreshesBeforeReads(): boolean {
    return this.scopeOptions.settings.DataStore.EagerDataReload || this.shared.store.isShared;
  }

  get reports(): SandboxReport[] {
    return Array.from(this.#sandboxes, ([name, { createdAt, usedAt }]) => ({ name, createdAt, usedAt }));
  }

  get sandboxes(): OpenDataScope[] {
    return Array.from(this.#sandboxes.values(), ({ dataScope }) => dataScope);
  }

  /** Returns the shared data or a sandbox. For a sandbox, `enter` must have been called first. */
  getScope({ sandbox }: Scope): OpenDataScope {
    return sandbox === undefined ? this.shared : this.#requireSandbox(sandbox).dataScope;
  }

  /** Creates the sandbox on first use, and otherwise restarts its idle timer. */
  async enter(name: string): Promise<void> {
    const sandbox = this.#sandboxes.get(name);
    if (sandbox) return this.#touch(sandbox);
    const opening = this.#pendingOpens.get(name) ?? this.#open(name).finally(() => this.#pendingOpens.delete(name));
    this.#pendingOpens.set(name, opening);
    await opening;
  }

  /**
   * Records that an authorized caller has used its sandbox, which is then never dropped to make room for a new one. The
   * server's own lookups do not count.
   */
  recordAuthorizedUse({ kind, sandbox }: Caller): void {
    const existingSandbox = sandbox !== undefined && kind !== 'server' && this.#sandboxes.get(sandbox);
    if (existingSandbox) existingSandbox.hasAuthorizedUse = true;
  }

  /**
   * Keeps a sandbox from expiring while a connection is open, and calls `onDropped` if the sandbox is dropped. Returns
   * a function to call when the connection closes.
   */
  keepAlive(name: string, onDropped: (reason: string) => void): () => void {
    const sandbox = this.#sandboxes.get(name);
    const reportDrop = (): void => onDropped('The sandbox has been dropped.');
    if (!sandbox) {
      queueMicrotask(reportDrop);
      return () => {};
    }
    let isHeld = true;
    sandbox.connections++;
    sandbox.dataScope.ended.addEventListener('abort', reportDrop);
    return () => {
      if (isHeld) sandbox.connections--;
      isHeld = false;
      sandbox.dataScope.ended.removeEventListener('abort', reportDrop);
    };
  }

  /** Returns false if the sandbox does not exist. */
  async drop(name: string): Promise<boolean> {
    const sandbox = this.#sandboxes.get(name);
    if (!sandbox) return false;
    this.#sandboxes.delete(name);
    clearTimeout(sandbox.idleTimer);
    await sandbox.dataScope.close();
    return true;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#pendingOpens.values());
    await Promise.all([...this.#sandboxes.keys()].map((name) => this.drop(name)));
    await this.shared.close();
  }

  #requireSandbox(name: string): Sandbox {
    const sandbox = this.#sandboxes.get(name);
    if (sandbox) return sandbox;
    throw new Problem('sandbox_not_found', `The sandbox ${quote(name)} was dropped while this was under way.`);
  }

  #touch(sandbox: Sandbox): void {
    sandbox.usedAt = Date.now();
    sandbox.idleTimer.refresh();
  }

  async #open(name: string): Promise<void> {
    const { Authentication, Limits } = this.scopeOptions.settings;
    const isFull = (): boolean => this.#sandboxes.size + this.#pendingOpens.size >= Limits.Sandboxes;
    // Even an unauthorized request creates a sandbox, to hold its request log. Drop such a sandbox if room is needed.
    const evictable = isFull() && [...this.#sandboxes].find(([, { hasAuthorizedUse }]) => !hasAuthorizedUse);
    if (evictable) void this.drop(evictable[0]);
    if (isFull()) {
      throw new Problem('too_many_sandboxes', `There are ${Limits.Sandboxes} sandboxes already.`, {
        hint: 'Drop those that are done with, or raise the setting Limits.Sandboxes.',
      });
    }
    requireHeap(SANDBOX_RESERVE_BYTES, 'A new sandbox');
    if (this.refreshesBeforeReads) await this.shared.store.refresh();
    const { source, credentials } = this.shared.storages;
    const storages = {
      source: await createCopyOnWrite(source),
      credentials: credentials && (await createCopyOnWrite(credentials)),
      state: await openState(),
    };
    const expire = (): void => void (sandbox.connections > 0 ? this.#touch(sandbox) : this.drop(name));
    const sandbox: Sandbox = {
      dataScope: new OpenDataScope(storages, this.scopeOptions, name, this.shared),
      createdAt: Date.now(),
      usedAt: Date.now(),
      idleTimer: setTimeout(expire, Limits.SandboxIdleMs).unref(),
      connections: 0,
      hasAuthorizedUse: !Authentication.Enabled,
    };
    this.#sandboxes.set(name, sandbox);
  }
}
