import { EventEmitter } from 'node:events';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { Scope } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { PerScope } from '../../data/data-scope.js';
import type { ServerState, Table } from '../../data/server-state.js';

/** Revoking costs a look through the whole list at most this often. */
const SWEEP_SECONDS = 60;

export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** The ids of logins that were ended and of refresh tokens that were used, for as long as they matter. */
class RevocationList {
  readonly #table: Table<{ id: string; until: number }>;
  readonly #watchers = new EventEmitter().setMaxListeners(0);
  #sweptAt = 0;

  constructor(state: ServerState) {
    this.#table = state.table('revoked');
    this.#table.follow((id, record) => record && this.#watchers.emit(`revoked ${id}`));
  }

  async has(id: string): Promise<boolean> {
    return (await this.#table.get(id)) !== undefined;
  }

  /** False if it was revoked before. */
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
    if (now < this.#sweptAt + SWEEP_SECONDS) return;
    this.#sweptAt = now;
    const outdated = (await this.#table.all()).filter(({ until }) => until < now);
    // What a full disk keeps now, a later sweep removes.
    await Promise.allSettled(outdated.map(({ id }) => this.#table.remove(id)));
  }
}

/** What is revoked in a sandbox stays there, since parallel tests often share one login. What is revoked outside holds in all. */
@Injectable()
export class Revocations implements OnModuleInit {
  readonly #lists = new PerScope(({ state }) => new RevocationList(state));

  constructor(private readonly dataService: DataService) {}

  onModuleInit(): Promise<void> {
    return this.#listOf({}).sweep();
  }

  async has(id: string, scope: Scope): Promise<boolean> {
    return (await this.#listOf({}).has(id)) || (scope.sandbox !== undefined && this.#listOf(scope).has(id));
  }

  /** False if it was revoked before. */
  async revoke(id: string, until: number, scope: Scope): Promise<boolean> {
    return !(await this.has(id, scope)) && this.#listOf(scope).revoke(id, until);
  }

  watch(id: string, scope: Scope, listener: () => void): () => void {
    const undos = [...new Set([this.#listOf({}), this.#listOf(scope)])].map((list) => list.watch(id, listener));
    return () => undos.forEach((undo) => undo());
  }

  #listOf(scope: Scope): RevocationList {
    return this.#lists.of(this.dataService.getScope(scope));
  }
}
