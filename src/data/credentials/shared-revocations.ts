import type { Json } from '../../core/json/value.js';
import { passwordIn, rolesOf } from './account-index.js';
import type { PasswordHashStorage } from './password-hash-storage.js';

interface SharedAccounts {
  readonly hashStorage: PasswordHashStorage;
  /** Whether an account with this id has been deleted. */
  wasDeleted(id: string): boolean;
}

/**
 * Applies account deletions, removed roles and password changes in the shared data to a sandbox. Anyone can create a
 * sandbox, and it holds the starting data. Without this class, revoked access would work again there.
 */
export class SharedRevocations {
  /** For each account whose password was set in the sandbox, its password in the shared data at that time. */
  readonly #overridden = new Map<string, Json | undefined>();

  constructor(
    private readonly own: PasswordHashStorage,
    private readonly shared: SharedAccounts,
  ) {}

  /** An account created in the sandbox is a different user, even if the shared data had one with the same id. */
  isDeleted(id: string): boolean {
    return this.#findAtStart(id) !== undefined && this.shared.wasDeleted(id);
  }

  /** Returns the password that was set most recently, whether in the sandbox or in the shared data. */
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

  /** If `ids` is undefined, all accounts of the sandbox have been replaced. */
  notePasswordsSet(ids: readonly string[] | undefined): void {
    if (!ids) this.#overridden.clear();
    for (const id of ids ?? []) this.#overridden.set(id, this.shared.hashStorage.passwordOf(id));
  }

  #findAtStart(id: string): Json | undefined {
    return this.own.start?.index.storedById.get(id);
  }
}
