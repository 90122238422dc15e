import type { Json } from '../../core/json/value.js';
import { findPassword, getRoles } from './account-index.js';
import type { PasswordHashStorage } from './password-hash-storage.js';

interface SharedAccounts {
  readonly hashStorage: PasswordHashStorage;
  /** Whether an account with this id has been deleted. */
  wasDeleted(id: string): boolean;
}

/**
 * Applies account deletions, removed roles and password changes in the shared data to a sandbox. Anyone can create a
 * sandbox, and a new sandbox holds the starting data. Without this class, a deleted account or an old password would
 * work again there.
 */
export class SharedRevocations {
  /** For each account whose password was set in the sandbox: the password that the shared data had at that moment. */
  readonly #sharedPasswordsAtOverride = new Map<string, Json | undefined>();

  constructor(
    private readonly sandbox: PasswordHashStorage,
    private readonly shared: SharedAccounts,
  ) {}

  /**
   * Whether an account that the sandbox started with has been deleted in the shared data. An account created in the
   * sandbox never counts: it is a different user, even if the shared data had one with the same id.
   */
  isDeleted(id: string): boolean {
    return this.#findInitialAccount(id) !== undefined && this.shared.wasDeleted(id);
  }

  /** Returns the password that was set most recently, whether in the sandbox or in the shared data. */
  getPassword(id: string): Json | undefined {
    const { initialState } = this.sandbox;
    const sandboxPassword = this.sandbox.getPassword(id);
    if (!initialState || !this.#findInitialAccount(id) || !this.shared.hashStorage.find(id)) return sandboxPassword;
    const earlierSharedPassword = this.#sharedPasswordsAtOverride.has(id)
      ? this.#sharedPasswordsAtOverride.get(id)
      : findPassword(initialState, id);
    const sharedPassword = this.shared.hashStorage.getPassword(id);
    return sharedPassword === earlierSharedPassword ? sandboxPassword : sharedPassword;
  }

  /** Lists the roles that the account had when the sandbox started, and has since lost in the shared data. */
  listRemovedRoles(id: string): string[] {
    const sharedAccount = this.shared.hashStorage.find(id);
    return sharedAccount
      ? getRoles(this.#findInitialAccount(id)).filter((role) => !getRoles(sharedAccount).includes(role))
      : [];
  }

  /**
   * Records that the sandbox has set the passwords of these accounts, or removed the accounts. `getPassword` then
   * ignores earlier password changes in the shared data. An undefined `ids` means that all accounts were replaced.
   * The records are then discarded, so that every shared password that differs from the initial one applies again.
   */
  recordPasswordChanges(ids: readonly string[] | undefined): void {
    if (!ids) this.#sharedPasswordsAtOverride.clear();
    for (const id of ids ?? []) this.#sharedPasswordsAtOverride.set(id, this.shared.hashStorage.getPassword(id));
  }

  #findInitialAccount(id: string): Json | undefined {
    return this.sandbox.initialState?.index.storedById.get(id);
  }
}
