import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { type Scope, SHARED_SCOPE } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { PerScope } from '../../data/data-scope.js';
import type { ServerState, Table } from '../../data/server-state.js';

/** The minimum time between two scans of the list for expired entries. */
const CLEANUP_INTERVAL_SECONDS = 60;

export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** The id of a special record, which stores when `expireAccessTokens` was last called. */
const ALL_ACCESS_TOKENS_ID = '*';

/** Why a token that has a valid signature is no longer accepted. */
export type RevocationReason = 'logged out' | 'revoked' | 'expired';

/**
 * The values by which a token can be revoked: its session id (`sid`), its own id (`jti`) and its time of issue.
 * `issuedAtMs` is set only for an access token that states its time of issue. A token without `issuedAtMs` stays valid
 * after `expireAccessTokens`.
 */
export interface TokenIds {
  readonly sid: string;
  readonly jti: string | undefined;
  readonly issuedAtMs: number | undefined;
}

/**
 * Stores the ids of logged-out sessions, and of used or revoked tokens. A record is needed only until its tokens have
 * expired. `until` is that time, in seconds since 1970.
 */
class RevocationList {
  readonly #table: Table<{ id: string; until: number; expiredAtMs?: number }>;
  readonly #watchers = new EventEmitter().setMaxListeners(0);
  #lastCleanupAt = 0;

  constructor(state: ServerState) {
    this.#table = state.table('revoked');
    this.#table.watch((id, record) => record && this.#watchers.emit(`revoked ${id}`));
  }

  async has(id: string): Promise<boolean> {
    return (await this.#table.get(id)) !== undefined;
  }

  async findRevocation({ sid, jti = sid, issuedAtMs = Infinity }: TokenIds): Promise<RevocationReason | undefined> {
    const [sessionRecord, tokenRecord, expiryRecord] = await this.#table.getMany([sid, jti, ALL_ACCESS_TOKENS_ID]);
    if (sessionRecord) return 'logged out';
    if (tokenRecord) return 'revoked';
    return issuedAtMs <= (expiryRecord?.expiredAtMs ?? -1) ? 'expired' : undefined;
  }

  /** Makes every access token that has been issued so far count as expired. */
  async expireAccessTokens(): Promise<void> {
    const expiredAtMs = Date.now();
    await this.#table.put({ id: ALL_ACCESS_TOKENS_ID, until: Number.MAX_SAFE_INTEGER, expiredAtMs });
    // A token issued in this same millisecond would count as expired, so wait for the next millisecond.
    if (Date.now() === expiredAtMs) await sleep(2);
  }

  /** Returns false if the id was already revoked. */
  async revoke(id: string, until: number): Promise<boolean> {
    const [isNew] = await Promise.all([this.#table.add({ id, until }), this.removeExpiredRecords()]);
    return isNew;
  }

  watch(id: string, listener: () => void): () => void {
    this.#watchers.once(`revoked ${id}`, listener);
    return () => this.#watchers.off(`revoked ${id}`, listener);
  }

  async removeExpiredRecords(): Promise<void> {
    const now = nowInSeconds();
    if (now < this.#lastCleanupAt + CLEANUP_INTERVAL_SECONDS) return;
    this.#lastCleanupAt = now;
    const outdated = (await this.#table.all()).filter(({ until }) => until < now);
    // If a removal fails, for example on a full disk, a later cleanup retries it.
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
    return this.#sharedList.removeExpiredRecords();
  }

  async findRevocation(ids: TokenIds, scope: Scope): Promise<RevocationReason | undefined> {
    return (
      (await this.#sharedList.findRevocation(ids)) ??
      (scope.sandbox === undefined ? undefined : this.#getList(scope).findRevocation(ids))
    );
  }

  expireAccessTokens(scope: Scope): Promise<void> {
    return this.#getList(scope).expireAccessTokens();
  }

  /** Revokes a session id or a token id until a time in seconds since 1970. Returns false if it was already revoked. */
  async revoke(id: string, until: number, scope: Scope): Promise<boolean> {
    return !(await this.#sharedList.has(id)) && this.#getList(scope).revoke(id, until);
  }

  /** Calls `listener` when the token is revoked. Returns a function that stops watching. */
  watch(
    { sid, jti = sid, issuedAtMs }: TokenIds,
    scope: Scope,
    listener: (revocation: RevocationReason) => void,
  ): () => void {
    const revocationById = new Map<string, RevocationReason>([
      [jti, 'revoked'],
      [sid, 'logged out'],
    ]);
    if (issuedAtMs !== undefined) revocationById.set(ALL_ACCESS_TOKENS_ID, 'expired');
    const unwatchers = [...new Set([this.#sharedList, this.#getList(scope)])].flatMap((list) =>
      Array.from(revocationById, ([id, revocation]) => list.watch(id, () => listener(revocation))),
    );
    return () => unwatchers.forEach((unwatch) => unwatch());
  }

  /** The list of the shared data, which applies in every sandbox too. */
  get #sharedList(): RevocationList {
    return this.#getList(SHARED_SCOPE);
  }

  #getList(scope: Scope): RevocationList {
    return this.#lists.get(this.sandboxService.getScope(scope));
  }
}
