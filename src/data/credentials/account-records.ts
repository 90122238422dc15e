import { hash as digest, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import type { Storage } from '../../core/store/storage.js';
import { buildConventions, type Settings } from '../../settings/settings.js';
import type { ServerState, Table } from '../server-state.js';
import { getRoles } from './account-index.js';
import { SharedRevocations } from './shared-revocations.js';
import { isBcryptHash, PasswordHashStorage } from './password-hash-storage.js';
import { isSameSecret } from './same-secret.js';

/**
 * The record of an id that an account has or once had. `epoch` is a random value that is copied into each of the
 * account's tokens, and a token is valid only while its epoch equals the record's. The server state stores these
 * records as they are, so this type is a file format.
 */
interface AccountEpoch {
  readonly id: string;
  readonly epoch: string;
  /**
   * Digests of the stored passwords for which the epoch is valid. A password change therefore ends the epoch, even if
   * it happened while the server was down. A record without digests gets them at the next start.
   */
  readonly passwords?: readonly string[];
}

const loadBcrypt = (): Promise<typeof import('bcryptjs')> => import('bcryptjs');

function digestPassword(epoch: string, stored: Json | undefined): string {
  return digest('sha256', epoch + stringify(stored ?? null), 'base64url');
}

/** Checks a password against the stored one, which is a hash, or plaintext if the user typed it into the data file. */
async function matchesPassword(password: string, stored: Json | undefined): Promise<boolean> {
  if (typeof stored !== 'string' || stored === '') return false;
  if (isBcryptHash(stored)) return (await loadBcrypt()).compare(password, stored);
  return isSameSecret(stored, password);
}

/** Manages what the account items do not show: password hashes, ids that were ever used, and which tokens are valid. */
export class AccountRecords {
  readonly settings: Settings['Accounts'];
  readonly collection: string;
  readonly idField: string;
  readonly hashStorage: PasswordHashStorage;
  readonly #epochTable: Table<AccountEpoch>;
  /** An in-memory copy of the table, for synchronous lookups. */
  readonly #epochsById = new Map<string, AccountEpoch>();
  readonly #operatorNames: ReadonlySet<string>;
  /** Emits `changed ID` when the tokens of the account ID may have become invalid. */
  readonly #changeEmitter = new EventEmitter().setMaxListeners(0);
  /** Defined only in a sandbox, and only if authentication is enabled. */
  readonly #revocations: SharedRevocations | undefined;

  /** For a sandbox, `shared` is the instance of the shared data, whose tokens also work in the sandbox. */
  constructor(
    source: Storage,
    credentials: Storage | undefined,
    state: ServerState,
    settings: Settings,
    private readonly shared?: AccountRecords,
  ) {
    this.settings = settings.Accounts;
    this.collection = this.settings.Collection;
    this.idField = buildConventions(settings).getIdField(this.collection);
    this.#epochTable = state.table('accounts');
    // Items that an operator creates get the operator's name as their owner id, so no account may have that id.
    this.#operatorNames = new Set(settings.Authentication.Users.map(({ Username }) => Username));
    this.hashStorage = new PasswordHashStorage(source, {
      collection: this.collection,
      idField: this.idField,
      credentials,
      isSandbox: shared !== undefined,
      hash: (password, id) => this.#hashPassword(password, id),
      retireIds: (ids) => Promise.all(ids.map((id) => this.#epochTable.add({ id, epoch: randomUUID() }))),
      refreshRetiredIds: () => state.refresh(),
      onChange: (ids) => this.#onAccountsChanged(ids),
    });
    if (shared && settings.Authentication.Enabled) this.#revocations = new SharedRevocations(this.hashStorage, shared);
    this.#epochTable.watch((id, record, previousRecord) => {
      if (record) this.#epochsById.set(id, record);
      else this.#epochsById.delete(id);
      if (previousRecord) this.#changeEmitter.emit(`changed ${id}`);
    });
  }

  /** Whether an id is unavailable to new accounts, because it is or was an account's id, or is an operator's name. */
  isRetiredId(id: string): boolean {
    // In a sandbox with authentication enabled, the ids of accounts deleted in the shared data are unavailable too.
    const shared = this.#revocations && this.shared;
    const isRetiredInSharedData = shared !== undefined && shared.#epochsById.has(id) && !shared.hashStorage.find(id);
    return this.#epochsById.has(id) || this.#operatorNames.has(id) || isRetiredInSharedData;
  }

  wasDeleted(id: string): boolean {
    return !this.hashStorage.find(id) && (this.#epochsById.has(id) || this.hashStorage.idsRemovedByEdit.has(id));
  }

  /** Returns the account's current roles, or undefined if the account does not exist. */
  getRoles(id: string): string[] | undefined {
    if (!this.#exists(id)) return undefined;
    const removed = this.#revocations?.listRemovedRoles(id) ?? [];
    return getRoles(this.hashStorage.find(id)).filter((role) => !removed.includes(role));
  }

  /** Whether `password` is the correct password of the account, and the account still exists. */
  async verifyPassword(id: string, password: string): Promise<boolean> {
    const stored = this.#getPassword(id);
    // The comparison is slow, so check afterwards that the password has not changed in the meantime.
    return (await matchesPassword(password, stored)) && stored === this.#getPassword(id) && this.#exists(id);
  }

  /** Returns the epoch for a new token. Starts a new epoch if there is none, or if the password has changed. */
  async ensureEpoch(id: string): Promise<string> {
    await this.#epochTable.add(this.#createEpochRecord(id));
    await this.#syncEpochWithPassword(id);
    return (await this.#epochTable.get(id))!.epoch;
  }

  async isCurrentEpoch(id: string, epoch: string): Promise<boolean> {
    const record = await this.#epochTable.get(id);
    if (!this.#exists(id)) return false;
    if (record?.epoch === epoch) return this.#matchesCurrentPassword(record);
    // A test logs in once and uses the token in many sandboxes, so a sandbox also accepts a token of the shared data.
    // The account must have the same password in both scopes, or else the id may belong to two different people.
    const password = this.#getPassword(id);
    if (!this.shared || !password || password !== this.shared.hashStorage.getPassword(id)) return false;
    return this.shared.isCurrentEpoch(id, epoch);
  }

  async invalidateTokens(id: string): Promise<void> {
    await this.#epochTable.update(this.#createEpochRecord(id));
  }

  /**
   * Invalidates the tokens of accounts whose password has changed. A failed save is harmless, because each token is
   * also checked against the password when it is used.
   */
  async invalidateOutdatedTokens(ids: Iterable<string> = this.#epochsById.keys()): Promise<void> {
    await Promise.allSettled(Array.from(ids, (id) => this.#syncEpochWithPassword(id)));
  }

  /** Calls `listener` whenever an account's tokens may have become invalid. Returns a function that stops watching. */
  watch(id: string, listener: () => void): () => void {
    this.#changeEmitter.on(`changed ${id}`, listener);
    const unwatchShared = this.shared?.watch(id, listener);
    return () => {
      this.#changeEmitter.off(`changed ${id}`, listener);
      unwatchShared?.();
    };
  }

  /**
   * Runs a write that restores the accounts to an earlier state. It frees the ids of the accounts that no longer exist,
   * so that a test gets the same ids on each run.
   */
  async runRestore(restore: () => Promise<unknown>): Promise<void> {
    await restore();
    const freedIds = [...this.#epochsById.keys()].filter((id) => !this.hashStorage.find(id));
    await Promise.all([...freedIds.map((id) => this.#epochTable.remove(id)), this.invalidateOutdatedTokens()]);
  }

  #exists(id: string): boolean {
    return this.hashStorage.find(id) !== undefined && !this.#revocations?.isDeleted(id);
  }

  #getPassword(id: string): Json | undefined {
    return (this.#revocations ?? this.hashStorage).getPassword(id);
  }

  #createEpochRecord(id: string, epoch: string = randomUUID()): AccountEpoch {
    return { id, epoch, passwords: [digestPassword(epoch, this.#getPassword(id))] };
  }

  #matchesCurrentPassword({ id, epoch, passwords }: AccountEpoch): boolean {
    return passwords?.includes(digestPassword(epoch, this.#getPassword(id))) ?? true;
  }

  /**
   * Starts a new epoch if the password has changed. The update succeeds only if the record is still the one that was
   * read, so only one replica starts a new epoch when several see the same change.
   */
  async #syncEpochWithPassword(id: string): Promise<void> {
    const record = this.#epochsById.get(id);
    if (!record || !this.hashStorage.find(id)) return;
    if (!record.passwords) await this.#epochTable.update(this.#createEpochRecord(id, record.epoch), record);
    else if (!this.#matchesCurrentPassword(record)) await this.#epochTable.update(this.#createEpochRecord(id), record);
  }

  #onAccountsChanged(ids: readonly string[] | undefined): void {
    this.#revocations?.recordPasswordChanges(ids);
    void this.invalidateOutdatedTokens(ids);
    for (const event of ids?.map((id) => `changed ${id}`) ?? this.#changeEmitter.eventNames())
      this.#changeEmitter.emit(event);
  }

  /**
   * Returns the hash to store. A client that replaces its account with PUT resends the old password, which must not
   * invalidate its tokens. So an unchanged password keeps its hash. If that password was stored as plaintext, it is
   * hashed now, and the account's epoch is updated to be valid for both the plaintext and the hash.
   */
  async #hashPassword(password: string, id: string | undefined): Promise<string> {
    const stored = id === undefined || !this.hashStorage.find(id) ? undefined : this.#getPassword(id);
    const isSamePassword = await matchesPassword(password, stored);
    if (isSamePassword && typeof stored === 'string' && isBcryptHash(stored)) return stored;
    const hash = await (await loadBcrypt()).hash(password, this.settings.BcryptCost);
    const record = isSamePassword && id !== undefined && this.#epochsById.get(id);
    if (record && this.#matchesCurrentPassword(record)) {
      const passwords = [stored, hash].map((form) => digestPassword(record.epoch, form));
      await this.#epochTable.update({ ...record, passwords }, record);
    }
    return hash;
  }
}
