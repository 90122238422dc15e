import type { Json } from '../../core/json/value.js';
import { passwordIn, rolesOf } from './account-index.js';
import type { PasswordHashStorage } from './password-hash-storage.js';

interface SharedAccounts {
  readonly hashStorage: PasswordHashStorage;
  /** Whether an account with this id has been deleted. */
  wasDeleted(id: string): boolean;
}

/**
 * Makes what the shared data has taken away from an account count in a sandbox. Anyone can name a new sandbox,
 * and it holds the starting data, with the accounts, roles and passwords that the shared data has since lost.
 */
export class SharedRevocations {
  /** For each password that was set in the sandbox, the one that the shared data had at that time. */
  readonly #overridden = new Map<string, Json | undefined>();

  constructor(
    private readonly own: PasswordHashStorage,
    private readonly shared: SharedAccounts,
  ) {}

  /** An account that was made in the sandbox is another person's, even if the shared data has one with its id. */
  isDeleted(id: string): boolean {
    return this.#findAtStart(id) !== undefined && this.shared.wasDeleted(id);
  }

  /** The password that was set last counts, whether in the sandbox or in the shared data. */
  passwordOf(id: string): Json | undefined {
    const { own, shared } = this;
    if (!own.start || !this.#findAtStart(id) || !shared.hashStorage.find(id)) return own.passwordOf(id);
    const known = this.#overridden.has(id) ? this.#overridden.get(id) : passwordIn(own.start, id);
    const current = shared.hashStorage.passwordOf(id);
    return current === known ? own.passwordOf(id) : current;
  }

  listRemovedRoles(id: string): string[] {
    const current = this.shared.hashStorage.find(id);
    return current ? rolesOf(this.#findAtStart(id)).filter((role) => !rolesOf(current).includes(role)) : [];
  }

  /** Without ids, all accounts of the sandbox have been replaced. */
  notePasswordsSet(ids: readonly string[] | undefined): void {
    if (!ids) this.#overridden.clear();
    for (const id of ids ?? []) this.#overridden.set(id, this.shared.hashStorage.passwordOf(id));
  }

  #findAtStart(id: string): Json | undefined {
    return this.own.start?.index.storedById.get(id);
  }
}
