import {
  getField,
  isArray,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
  buildObject,
} from '../../core/json/value.js';
import {
  applyChanges,
  type Change,
  copyData,
  type Data,
  getChangeItems,
  withChangeItems,
} from '../../core/store/change.js';
import { getIdText } from '../../core/store/ids.js';
import type { CommitListener, CommitMetadata, ReplicaCoordinator, Storage } from '../../core/store/storage.js';
import {
  type AccountState,
  findStoredAccount,
  hidePassword,
  indexAccounts,
  mapAccountsById,
  PASSWORD_FIELD,
} from './account-index.js';
import { getHashes, saveHashes } from './credentials-file.js';

export function isBcryptHash(text: string): boolean {
  return /^\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/.test(text);
}

type NewPassword = { readonly plaintext: string } | { readonly hash: string };

interface PasswordHashStorageOptions {
  readonly collection: string;
  readonly idField: string;
  /** The file of password hashes, if `Accounts.CredentialsFile` names one. */
  readonly credentials: Storage | undefined;
  /**
   * Whether the wrapped storage is a sandbox's. A sandbox's starting data never changes, so sandboxes that start from
   * the same accounts can share one result of `indexAccounts`.
   */
  readonly isSandbox: boolean;
  /** Returns the hash to store for a plaintext password of the account `id`. */
  readonly hash: (password: string, id: string | undefined) => Promise<string>;
  /** Called with the ids of the accounts that a commit is about to remove, so that the ids are not reused. */
  readonly retireIds: (ids: readonly string[]) => Promise<unknown>;
  /** Loads the ids that other replicas have retired. */
  readonly refreshRetiredIds: () => Promise<void>;
  /**
   * Called with the ids of the accounts that were removed or got a new password. `ids` is undefined if any account may
   * have changed.
   */
  readonly onChange: (ids?: readonly string[]) => void;
}

/** The accounts that a reset, a snapshot or a backup is about to restore. */
interface Restoration extends AccountState {
  /** True for a reset, and false for a snapshot or a backup. */
  readonly isStartingData: boolean;
}

/** What one commit does to the accounts. */
interface CommitEffects {
  /** The accounts that the commit writes, by id, in the form that the source stores. */
  readonly stored: Map<string, JsonObject>;
  /** The hashes of the passwords that the commit sets, by account id. */
  readonly newHashes: Map<string, string>;
  restoration?: Restoration;
}

const NO_ACCOUNTS: JsonArray = [];

/** Inserts the password at its previous position in the item, so that the lines of the file keep their order. */
function withPassword(item: JsonObject, password: Json, oldAccount: JsonObject | undefined): JsonObject {
  const position = oldAccount ? Object.keys(oldAccount).indexOf(PASSWORD_FIELD) : -1;
  const entries = Object.entries(item);
  return buildObject(entries.toSpliced(position < 0 ? entries.length : position, 0, [PASSWORD_FIELD, password]));
}

/**
 * Wraps the source storage. It strips passwords from accounts on read, and adds their hashes back on write. The store
 * never holds a hash, so no route, filter, patch or event can reveal one.
 */
export class PasswordHashStorage implements Storage {
  /** For a sandbox: the accounts that it started with, or was last reset to. */
  initialState: AccountState | undefined;
  /** The ids of the accounts that an external edit or another replica has removed while this process was running. */
  readonly idsRemovedByEdit = new Set<string>();
  /** The passwords from `attachPassword`, by the account object that the commit will contain. */
  readonly #newPasswords = new WeakMap<JsonObject, NewPassword>();
  /** Keyed by the accounts array that `prepareRestore` returned, so that `commit` can recognize a restore. */
  readonly #restorations = new WeakMap<JsonArray, Restoration>();
  /** The stored accounts by id, as of the last load or restore. */
  #loadedAccounts: ReadonlyMap<string, JsonObject> = new Map();
  /** The accounts written since the last load or restore. Null marks a removed account. */
  readonly #writtenAccounts = new Map<string, JsonObject | null>();

  /** `source` must already be loaded. */
  constructor(
    private readonly source: Storage,
    private readonly options: PasswordHashStorageOptions,
  ) {
    if (options.isSandbox) this.initialState = this.#buildAccountState(source.data, options.credentials?.data);
    this.#loadedAccounts =
      this.initialState?.index.storedById ?? mapAccountsById(this.#getAccounts(source.data), options.idField);
  }

  get data(): Data {
    const { data } = this.source;
    const stored = this.#getAccounts(data);
    const initial = this.initialState?.index;
    return this.#withAccounts(data, stored === initial?.stored ? initial.served : stored.map(hidePassword));
  }

  get replicaCoordinator(): ReplicaCoordinator | undefined {
    return this.source.replicaCoordinator;
  }

  /** Records the new password of an account that is about to be committed. */
  attachPassword(account: JsonObject, password: NewPassword): void {
    this.#newPasswords.set(account, password);
  }

  /** Returns the account as the source stores it, including its password field. */
  find(id: string): JsonObject | undefined {
    return this.#writtenAccounts.has(id) ? (this.#writtenAccounts.get(id) ?? undefined) : this.#loadedAccounts.get(id);
  }

  /** Returns the stored password of an account. It is a hash, unless the user typed plaintext into the file. */
  getPassword(id: string): Json | undefined {
    return getHashes(this.options.credentials?.data).get(id) ?? getField(this.find(id), PASSWORD_FIELD);
  }

  async startingData(): Promise<Data> {
    return this.prepareRestore(await this.source.startingData(), await this.options.credentials?.startingData(), true);
  }

  /** Returns `earlierData` without passwords. Committing the result restores the accounts and their hashes. */
  prepareRestore(earlierData: Data, credentials: Data | undefined, isStartingData = false): Data {
    const state = this.#buildAccountState(earlierData, credentials);
    this.#restorations.set(state.index.served, { ...state, isStartingData });
    return this.#withAccounts(earlierData, state.index.served);
  }

  async load(): Promise<void> {
    await this.options.credentials?.load();
    await this.source.load();
    this.#syncWithSource();
  }

  async isCurrent(): Promise<boolean> {
    return (await this.source.isCurrent()) && (await this.options.credentials?.isCurrent()) !== false;
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const { collection, credentials, refreshRetiredIds } = this.options;
    let mayHaveChangedAccounts = (await credentials?.refresh()) ?? false;
    const hidePasswords = (change: Change): Change => {
      if (change.resource !== collection) return change;
      mayHaveChangedAccounts = true;
      return withChangeItems(change, getChangeItems(change).map(hidePassword));
    };
    try {
      await refreshRetiredIds();
      const hasChanges = await this.source.refresh(
        onCommit && ((changes, events) => onCommit(changes.map(hidePasswords), events)),
      );
      mayHaveChangedAccounts ||= hasChanges;
      return hasChanges;
    } finally {
      if (mayHaveChangedAccounts) this.#syncWithSource();
    }
  }

  async commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void> {
    const { collection, credentials, retireIds } = this.options;
    if (!changes.some(({ resource }) => resource === collection)) return this.source.commit(changes, metadata);
    const effects: CommitEffects = { stored: new Map(), newHashes: new Map() };
    const withHashes: Change[] = [];
    for (const change of changes)
      withHashes.push(change.resource === collection ? await this.#toStoredChange(change, effects) : change);
    const removedIds = this.#findRemovedIds(withHashes.filter(({ resource }) => resource === collection));
    await retireIds(removedIds);

    const undoSave = credentials && (await this.#saveHashes(credentials, effects, removedIds));
    await this.source.commit(withHashes, metadata).catch(async (error: unknown) => {
      await undoSave?.();
      throw error;
    });
    this.#applyEffects(effects, removedIds);
  }

  async close(): Promise<void> {
    try {
      await this.source.close();
    } finally {
      await this.options.credentials?.close();
    }
  }

  #getAccounts(data: Data): JsonArray {
    const items = data.get(this.options.collection);
    return isArray(items) ? items : NO_ACCOUNTS;
  }

  #buildAccountState(data: Data, credentials: Data | undefined): AccountState {
    return { index: indexAccounts(this.#getAccounts(data), this.options.idField), hashes: getHashes(credentials) };
  }

  #withAccounts(data: Data, accounts: JsonArray): Data {
    return isArray(data.get(this.options.collection)) ? new Map(data).set(this.options.collection, accounts) : data;
  }

  #listIds(): string[] {
    return [...new Set([...this.#loadedAccounts.keys(), ...this.#writtenAccounts.keys()])].filter((id) =>
      this.find(id),
    );
  }

  #syncWithSource(): void {
    const accounts = mapAccountsById(this.#getAccounts(this.source.data), this.options.idField);
    for (const id of this.#listIds()) if (!accounts.has(id)) this.idsRemovedByEdit.add(id);
    this.#loadedAccounts = accounts;
    this.#writtenAccounts.clear();
    this.options.onChange();
  }

  #applyEffects({ stored, newHashes, restoration }: CommitEffects, removedIds: readonly string[]): void {
    if (restoration) {
      this.#loadedAccounts = restoration.index.storedById;
      this.#writtenAccounts.clear();
      if (restoration.isStartingData && this.options.isSandbox) this.initialState = restoration;
    }
    for (const [id, account] of stored) this.#writtenAccounts.set(id, account);
    for (const id of removedIds) this.#writtenAccounts.set(id, null);
    this.options.onChange(restoration ? undefined : [...newHashes.keys(), ...removedIds]);
  }

  /** Returns a function that undoes the save, or undefined if there was nothing to save. */
  async #saveHashes(
    credentials: Storage,
    { newHashes, restoration }: CommitEffects,
    removedIds: readonly string[],
  ): Promise<(() => Promise<void>) | undefined> {
    const savedHashes = getHashes(credentials.data);
    const restoredHashes = Array.from(
      restoration?.index.storedById.keys() ?? [],
      (id) => [id, restoration?.hashes.get(id)] as const,
    );
    const targetHashes = new Map([
      ...restoredHashes,
      ...newHashes,
      ...removedIds.map((id) => [id, undefined] as const),
    ]);
    const changedHashes = new Map([...targetHashes].filter(([id, hash]) => savedHashes.get(id) !== hash));
    return changedHashes.size > 0 ? saveHashes(credentials, changedHashes) : undefined;
  }

  #findRemovedIds(changes: readonly Change[]): string[] {
    if (changes.every(({ type }) => type === 'append' || type === 'replace')) return [];
    // In a sandbox, reading `source.data` copies the accounts array. Skip that read if the whole array is replaced.
    const replacesAll = changes[0]?.type === 'drop' || changes[0]?.type === 'set';
    const before = replacesAll ? NO_ACCOUNTS : this.#getAccounts(this.source.data);
    const after = copyData(new Map([[this.options.collection, before]]));
    applyChanges(after, changes);
    const remaining = mapAccountsById(this.#getAccounts(after), this.options.idField);
    return this.#listIds().filter((id) => !remaining.has(id));
  }

  async #toStoredChange(change: Change, effects: CommitEffects): Promise<Change> {
    const restoration = this.#restorations.get(getChangeItems(change));
    if (restoration) {
      effects.stored.clear();
      effects.newHashes.clear();
      effects.restoration = restoration;
      return withChangeItems(change, restoration.index.stored);
    }
    const withHashes: Json[] = [];
    for (const item of getChangeItems(change))
      withHashes.push(isObject(item) ? await this.#toStoredAccount(item, effects) : item);
    return withChangeItems(change, withHashes);
  }

  /** Returns the account in its stored form. An account without a new password keeps its old one. */
  async #toStoredAccount(account: JsonObject, effects: CommitEffects): Promise<JsonObject> {
    const id = getIdText(account, this.options.idField);
    const stored = findStoredAccount(account) ?? (await this.#addPassword(account, id, effects));
    if (id !== undefined) effects.stored.set(id, stored);
    return stored;
  }

  async #addPassword(account: JsonObject, id: string | undefined, effects: CommitEffects): Promise<JsonObject> {
    const newPassword = this.#newPasswords.get(account);
    const hash =
      newPassword && ('hash' in newPassword ? newPassword.hash : await this.options.hash(newPassword.plaintext, id));
    // The store keeps a reference to `account`, so its entry in the WeakMap is never collected. Overwrite the entry
    // with the hash, so that the plaintext does not stay in memory.
    if (hash) this.#newPasswords.set(account, { hash });
    if (hash && id !== undefined) effects.newHashes.set(id, hash);
    // With a credentials file, `#saveHashes` stores the new hash there instead of in the account.
    if (hash && id !== undefined && this.options.credentials) return account;
    const oldAccount = id === undefined ? undefined : this.#findAccountDuringCommit(id, effects);
    const password = hash ?? getField(oldAccount, PASSWORD_FIELD);
    return password === undefined ? account : withPassword(account, password, oldAccount);
  }

  /** Like `find`, but includes the earlier changes of the commit that is in progress. */
  #findAccountDuringCommit(id: string, { stored, restoration }: CommitEffects): JsonObject | undefined {
    return stored.get(id) ?? (restoration ? restoration.index.storedById.get(id) : this.find(id));
  }
}
