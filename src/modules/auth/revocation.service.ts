import { EventEmitter } from 'node:events';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { Scope } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { PerScope } from '../../data/data-scope.js';
import type { ServerState, Table } from '../../data/server-state.js';

/** The minimum time between two scans of the list for expired entries. */
const SWEEP_INTERVAL_SECONDS = 60;

export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** The ids of logged-out sessions and of used refresh tokens. Each is kept until its tokens have expired. */
class RevocationList {
  readonly #table: Table<{ id: string; until: number }>;
  readonly #watchers = new EventEmitter().setMaxListeners(0);
  #sweptAt = 0;

  constructor(state: ServerState) {
    this.#table = state.table('revoked');
    this.#table.watch((id, record) => record && this.#watchers.emit(`revoked ${id}`));
  }

  async has(id: string): Promise<boolean> {
    return (await this.#table.get(id)) !== undefined;
  }

  /** Returns false if the id was already revoked. */
  async revoke(id: string, until: number): Promise<boolean> {
    const [isNew] = await Promise.all([this.#table.add({ id, until }), this.sweep()]);
    return isNew;
  }

  watch(id: string, listener: () => void): () => void {
    this.#watchers.once(`revoked ${id}`, listener);
    return () => this.#watchers.off(`revoked ${id}`, listener);
  }

  async sweep(): Promise<void> {
    const now = nowInSeconds();
    if (now < this.#sweptAt + SWEEP_INTERVAL_SECONDS) return;
    this.#sweptAt = now;
    const outdated = (await this.#table.all()).filter(({ until }) => until < now);
    // If a removal fails, for example on a full disk, a later sweep retries it.
    await Promise.allSettled(outdated.map(({ id }) => this.#table.remove(id)));
  }
}

/**
 * Tracks revoked tokens. A revocation in a sandbox applies only there, because parallel tests often share one login. A
 * revocation in the shared data applies in every sandbox too.
 */
@Injectable()
export class RevocationService implements OnModuleInit {
  readonly #lists = new PerScope(({ state }) => new RevocationList(state));

  constructor(private readonly sandboxService: SandboxService) {}

  onModuleInit(): Promise<void> {
    return this.#getList({}).sweep();
  }

  async has(id: string, scope: Scope): Promise<boolean> {
    return (await this.#getList({}).has(id)) || (scope.sandbox !== undefined && this.#getList(scope).has(id));
  }

  /** Revokes a session id or a token id until a time in seconds since 1970. Returns false if it was already revoked. */
  async revoke(id: string, until: number, scope: Scope): Promise<boolean> {
    return !(await this.has(id, scope)) && this.#getList(scope).revoke(id, until);
  }

  /** Calls `listener` when the id is revoked. Returns a function that stops watching. */
  watch(id: string, scope: Scope, listener: () => void): () => void {
    const unwatchers = [...new Set([this.#getList({}), this.#getList(scope)])].map((list) => list.watch(id, listener));
    return () => unwatchers.forEach((unwatch) => unwatch());
  }

  #getList(scope: Scope): RevocationList {
    return this.#lists.get(this.sandboxService.getScope(scope));
  }
}
