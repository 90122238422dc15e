import {
  fieldOf,
  isArray,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
  objectFrom,
} from '../../core/json/value.js';
import { applyChanges, type Change, copyData, type Data, itemsIn, withItems } from '../../core/store/change.js';
import { idTextOf } from '../../core/store/ids.js';
import type { CommitListener, CommitNotes, Sharing, Storage } from '../../core/store/storage.js';
import {
  type AccountState,
  findStoredAccount,
  hidePassword,
  indexAccounts,
  mapAccountsById,
  PASSWORD,
} from './account-index.js';
import { hashesIn, saveHashes } from './credentials-file.js';

export function isHash(text: string): boolean {
  return /^\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/.test(text);
}

type NewPassword = { readonly plaintext: string } | { readonly hash: string };

interface VaultOptions {
  readonly collection: string;
  readonly idField: string;
  readonly credentials: Storage | undefined;
  /** A sandbox starts from arrays that never change, so sandboxes can share one index of their accounts. */
  readonly isSandbox: boolean;
  readonly hash: (password: string, id: string | undefined) => Promise<string>;
  /** Called with the ids of the accounts that a commit is about to remove, so that the ids are not reused. */
  readonly retire: (ids: readonly string[]) => Promise<unknown>;
  /** Loads the ids that other replicas have retired. */
  readonly catchUp: () => Promise<void>;
  /** Called with the ids of accounts that were removed or got a password. Without ids, any may have changed. */
  readonly onChange: (ids?: readonly string[]) => void;
}

/** The accounts that a reset, a snapshot or a backup is about to restore. */
interface Restoration extends AccountState {
  readonly isStartingData: boolean;
}

/** What one commit does to the accounts. */
interface HashChanges {
  readonly stored: Map<string, JsonObject>;
  readonly newHashes: Map<string, string>;
  restoration?: Restoration;
}

const NO_ACCOUNTS: JsonArray = [];

/** Inserts the password at its previous position in the item, so that the lines of the file keep their order. */
function withPassword(item: JsonObject, password: Json, earlier: JsonObject | undefined): JsonObject {
  const place = earlier ? Object.keys(earlier).indexOf(PASSWORD) : -1;
  const entries = Object.entries(item);
  return objectFrom(entries.toSpliced(place < 0 ? entries.length : place, 0, [PASSWORD, password]));
}

/**
 * Wraps the source storage. It strips passwords from accounts on read, and adds their hashes back on write. The store
 * never holds a hash, so no route, filter, patch or event can reveal one.
 */
export class PasswordHashStorage implements Storage {
  /** For a sandbox: the accounts that it started with, or was last reset to. */
  start: AccountState | undefined;
  /** The ids of the accounts that an external edit has removed while this process was running. */
  readonly removedByEdit = new Set<string>();
  readonly #newPasswords = new WeakMap<JsonObject, NewPassword>();
  readonly #restorations = new WeakMap<JsonArray, Restoration>();
  /** The stored accounts by id, as of the last load or restore. */
  #base: ReadonlyMap<string, JsonObject> = new Map();
  /** The accounts written since the last load or restore. Null marks a removed account. */
  readonly #written = new Map<string, JsonObject | null>();

  /** The source must be loaded. */
  constructor(
    private readonly source: Storage,
    private readonly options: VaultOptions,
  ) {
    if (options.isSandbox) this.start = this.#stateOf(source.data, options.credentials?.data);
    this.#base = this.start?.index.storedById ?? mapAccountsById(this.#accountsIn(source.data), options.idField);
  }

  get data(): Data {
    const { data } = this.source;
    const stored = this.#accountsIn(data);
    return this.#withAccounts(
      data,
      stored === this.start?.index.stored ? this.start.index.served : stored.map(hidePassword),
    );
  }

  get sharing(): Sharing | undefined {
    return this.source.sharing;
  }

  /** Records the new password of an account that is about to be committed. */
  attach(account: JsonObject, password: NewPassword): void {
    this.#newPasswords.set(account, password);
  }

  /** Returns the account as the source stores it, including its password field. */
  find(id: string): JsonObject | undefined {
    return this.#written.has(id) ? (this.#written.get(id) ?? undefined) : this.#base.get(id);
  }

  passwordOf(id: string): Json | undefined {
    return hashesIn(this.options.credentials?.data).get(id) ?? fieldOf(this.find(id), PASSWORD);
  }

  async startingData(): Promise<Data> {
    return this.restoring(await this.source.startingData(), await this.options.credentials?.startingData(), true);
  }

  /** Returns `earlier` without passwords. Committing the result restores the accounts and their hashes. */
  restoring(earlier: Data, credentials: Data | undefined, isStartingData = false): Data {
    const state = this.#stateOf(earlier, credentials);
    this.#restorations.set(state.index.served, { ...state, isStartingData });
    return this.#withAccounts(earlier, state.index.served);
  }

  async load(): Promise<void> {
    await this.options.credentials?.load();
    await this.source.load();
    this.#takeInEdit();
  }

  async isCurrent(): Promise<boolean> {
    return (await this.source.isCurrent()) && (await this.options.credentials?.isCurrent()) !== false;
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const { collection, credentials, catchUp } = this.options;
    let hasNewAccounts = (await credentials?.refresh()) ?? false;
    const hidden = (change: Change): Change => {
      if (change.resource !== collection) return change;
      hasNewAccounts = true;
      return withItems(change, itemsIn(change).map(hidePassword));
    };
    try {
      await catchUp();
      const hasNews = await this.source.refresh(
        onCommit && ((changes, events) => onCommit(changes.map(hidden), events)),
      );
      hasNewAccounts ||= hasNews;
      return hasNews;
    } finally {
      if (hasNewAccounts) this.#takeInEdit();
    }
  }

  async commit(changes: readonly Change[], notes?: CommitNotes): Promise<void> {
    const { collection, credentials, retire } = this.options;
    if (!changes.some(({ resource }) => resource === collection)) return this.source.commit(changes, notes);
    const effects: HashChanges = { stored: new Map(), newHashes: new Map() };
    const sealed: Change[] = [];
    for (const change of changes)
      sealed.push(change.resource === collection ? await this.#sealChange(change, effects) : change);
    const gone = this.#idsRemovedBy(sealed.filter(({ resource }) => resource === collection));
    await retire(gone);

    const takeBack = credentials && (await this.#saveHashes(credentials, effects, gone));
    await this.source.commit(sealed, notes).catch(async (error: unknown) => {
      await takeBack?.();
      throw error;
    });
    this.#apply(effects, gone);
  }

  async close(): Promise<void> {
    try {
      await this.source.close();
    } finally {
      await this.options.credentials?.close();
    }
  }

  #accountsIn(data: Data): JsonArray {
    const items = data.get(this.options.collection);
    return isArray(items) ? items : NO_ACCOUNTS;
  }

  #stateOf(data: Data, credentials: Data | undefined): AccountState {
    return { index: indexAccounts(this.#accountsIn(data), this.options.idField), hashes: hashesIn(credentials) };
  }

  #withAccounts(data: Data, accounts: JsonArray): Data {
    return isArray(data.get(this.options.collection)) ? new Map(data).set(this.options.collection, accounts) : data;
  }

  #listIds(): string[] {
    return [...new Set([...this.#base.keys(), ...this.#written.keys()])].filter((id) => this.find(id));
  }

  #takeInEdit(): void {
    const accounts = mapAccountsById(this.#accountsIn(this.source.data), this.options.idField);
    for (const id of this.#listIds()) if (!accounts.has(id)) this.removedByEdit.add(id);
    this.#base = accounts;
    this.#written.clear();
    this.options.onChange();
  }

  #apply({ stored, newHashes, restoration }: HashChanges, gone: readonly string[]): void {
    if (restoration) {
      this.#base = restoration.index.storedById;
      this.#written.clear();
      if (restoration.isStartingData && this.options.isSandbox) this.start = restoration;
    }
    for (const [id, account] of stored) this.#written.set(id, account);
    for (const id of gone) this.#written.set(id, null);
    this.options.onChange(restoration ? undefined : [...newHashes.keys(), ...gone]);
  }

  /** Returns a function that undoes the save, or undefined if there was nothing to save. */
  async #saveHashes(
    credentials: Storage,
    { newHashes, restoration }: HashChanges,
    gone: readonly string[],
  ): Promise<(() => Promise<void>) | undefined> {
    const current = hashesIn(credentials.data);
    const restored = Array.from(
      restoration?.index.storedById.keys() ?? [],
      (id) => [id, restoration?.hashes.get(id)] as const,
    );
    const wanted = new Map([...restored, ...newHashes, ...gone.map((id) => [id, undefined] as const)]);
    const changed = new Map([...wanted].filter(([id, hash]) => current.get(id) !== hash));
    return changed.size > 0 ? saveHashes(credentials, changed) : undefined;
  }

  #idsRemovedBy(changes: readonly Change[]): string[] {
    if (changes.every(({ type }) => type === 'append' || type === 'replace')) return [];
    // Reading a sandbox's data copies the array. A change that replaces the whole array can skip that read.
    const startsOver = changes[0]?.type === 'drop' || changes[0]?.type === 'set';
    const before = startsOver ? NO_ACCOUNTS : this.#accountsIn(this.source.data);
    const after = copyData(new Map([[this.options.collection, before]]));
    applyChanges(after, changes);
    const staying = mapAccountsById(this.#accountsIn(after), this.options.idField);
    return this.#listIds().filter((id) => !staying.has(id));
  }

  async #sealChange(change: Change, effects: HashChanges): Promise<Change> {
    const restoration = this.#restorations.get(itemsIn(change));
    if (restoration) {
      effects.stored.clear();
      effects.newHashes.clear();
      effects.restoration = restoration;
      return withItems(change, restoration.index.stored);
    }
    const sealed: Json[] = [];
    for (const item of itemsIn(change)) sealed.push(isObject(item) ? await this.#seal(item, effects) : item);
    return withItems(change, sealed);
  }

  /** Returns the account in its stored form. An account without a new password keeps its old one. */
  async #seal(account: JsonObject, effects: HashChanges): Promise<JsonObject> {
    const id = idTextOf(account, this.options.idField);
    const stored = findStoredAccount(account) ?? (await this.#addPassword(account, id, effects));
    if (id !== undefined) effects.stored.set(id, stored);
    return stored;
  }

  async #addPassword(account: JsonObject, id: string | undefined, effects: HashChanges): Promise<JsonObject> {
    const given = this.#newPasswords.get(account);
    const hash = given && ('hash' in given ? given.hash : await this.options.hash(given.plaintext, id));
    // The store keeps this object alive, so replace the plaintext with the hash to release it.
    if (hash) this.#newPasswords.set(account, { hash });
    if (hash && id !== undefined) effects.newHashes.set(id, hash);
    if (hash && id !== undefined && this.options.credentials) return account;
    const { stored, restoration } = effects;
    const earlier =
      id === undefined
        ? undefined
        : (stored.get(id) ?? (restoration ? restoration.index.storedById.get(id) : this.find(id)));
    const password = hash ?? fieldOf(earlier, PASSWORD);
    return password === undefined ? account : withPassword(account, password, earlier);
  }
}
