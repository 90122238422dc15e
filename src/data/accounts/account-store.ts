import { hash as digest, randomUUID, timingSafeEqual } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Storage } from '../../core/store/storage.js';
import { conventionsOf, type Settings } from '../../settings/settings.js';
import type { ServerState, Table } from '../server-state.js';
import { isHash, Vault } from './vault.js';

/** An id that has been an account's. Its tokens name the epoch, and end with it. */
interface Tenure {
  readonly id: string;
  readonly epoch: string;
}

const bcrypt = (): Promise<typeof import('bcryptjs')> => import('bcryptjs');

/** What the server knows of accounts besides their items: hashes, used ids, and which tokens still count. */
export class AccountStore {
  readonly settings: Settings['Accounts'];
  readonly collection: string;
  readonly idField: string;
  readonly vault: Vault;
  readonly #table: Table<Tenure>;
  readonly #operatorNames: ReadonlySet<string>;
  readonly #renewals = new EventEmitter().setMaxListeners(0);
  readonly #usedIds = new Set<string>();

  /** The accounts of a sandbox name the `shared` ones, whose tokens they take too. */
  constructor(
    source: Storage,
    credentials: Storage | undefined,
    state: ServerState,
    settings: Settings,
    private readonly shared?: AccountStore,
  ) {
    this.settings = settings.Accounts;
    this.collection = this.settings.Collection;
    this.idField = conventionsOf(settings).idFieldOf(this.collection);
    this.#table = state.table('accounts');
    // An operator owns items by name, so no account may have that as its id.
    this.#operatorNames = new Set(settings.Authentication.Users.map(({ Username }) => Username));
    this.vault = new Vault(source, {
      collection: this.collection,
      idField: this.idField,
      credentials,
      hash: async (password) => (await bcrypt()).hash(password, this.settings.BcryptCost),
      retire: (ids) => Promise.all(ids.map((id) => this.epochOf(id))),
      catchUp: () => state.refresh(),
    });
    this.#table.follow((id, tenure, before) => {
      if (tenure) this.#usedIds.add(id);
      else this.#usedIds.delete(id);
      if (tenure && before) this.#renewals.emit(`renewed ${id}`);
    });
  }

  isRetired(idText: string): boolean {
    return this.#usedIds.has(idText) || this.#operatorNames.has(idText);
  }

  /** A password that was typed into the file by hand, and is no hash yet, counts too. */
  async hasPassword(idText: string, password: string): Promise<boolean> {
    const stored = this.vault.passwordOf(idText);
    if (typeof stored !== 'string' || stored === '') return false;
    if (isHash(stored)) return (await bcrypt()).compare(password, stored);
    return timingSafeEqual(digest('sha256', stored, 'buffer'), digest('sha256', password, 'buffer'));
  }

  async epochOf(id: string): Promise<string> {
    await this.#table.add({ id, epoch: randomUUID() });
    return (await this.#table.get(id))!.epoch;
  }

  async isCurrentEpoch(id: string, epoch: string): Promise<boolean> {
    if ((await this.#table.get(id))?.epoch === epoch) return true;
    // A test logs in once, and uses the token in many sandboxes. With another password, it may be another person.
    const password = this.shared && this.vault.passwordOf(id);
    return (
      Boolean(password) && password === this.shared!.vault.passwordOf(id) && this.shared!.isCurrentEpoch(id, epoch)
    );
  }

  async endTokensOf(id: string): Promise<void> {
    await this.#table.update({ id, epoch: randomUUID() });
  }

  onTokensEnded(id: string, listener: () => void): () => void {
    this.#renewals.once(`renewed ${id}`, listener);
    return () => this.#renewals.off(`renewed ${id}`, listener);
  }

  /**
   * Runs a write that takes the accounts back to an earlier state. The ids of those that it removes are free again, so
   * that a test gets the same ones. Tokens end wherever an id may now be another person's.
   */
  async across(restore: () => Promise<unknown>): Promise<void> {
    const before = this.vault.passwords;
    await restore();
    const after = this.vault.passwords;
    const forgotten = [...this.#usedIds].filter((id) => !after.has(id));
    const changed = [...this.#usedIds].filter((id) => after.has(id) && after.get(id) !== before.get(id));
    await Promise.all([...forgotten.map((id) => this.#table.remove(id)), ...changed.map((id) => this.endTokensOf(id))]);
  }
}
