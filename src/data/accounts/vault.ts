import {
  fieldOf,
  isArray,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
  objectFrom,
  withoutField,
} from '../../core/json/value.js';
import { applyChanges, type Change, copyData, type Data, itemsIn, withItems } from '../../core/store/change.js';
import { idTextOf } from '../../core/store/ids.js';
import type { CommitListener, CommitNotes, Sharing, Storage } from '../../core/store/storage.js';
import { hashesIn, saveHashes } from './credentials-file.js';

export const PASSWORD = 'password';

export function isHash(text: string): boolean {
  return /^\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/.test(text);
}

type Secret =
  | { readonly plaintext: string }
  | { readonly hash: string }
  /** The item as the source has it, and for a reset its hash in the credentials file. */
  | { readonly whole: JsonObject; readonly reset?: { readonly hash: Json | undefined } };

interface VaultOptions {
  readonly collection: string;
  readonly idField: string;
  readonly credentials: Storage | undefined;
  readonly hash: (password: string) => Promise<string>;
  /** Hears of the ids that a commit is about to remove. */
  readonly retire: (ids: readonly string[]) => Promise<unknown>;
  /** Learns which ids other replicas have retired. */
  readonly catchUp: () => Promise<void>;
}

/** What one commit does to the hashes. */
interface Sealing {
  readonly wholes: Map<string, JsonObject>;
  readonly fileHashes: Map<string, Json | undefined>;
}

/** The password goes where the item had it, so that the file's lines stay as they were. */
function withPassword(item: JsonObject, password: Json, earlier: JsonObject | undefined): JsonObject {
  const place = earlier ? Object.keys(earlier).indexOf(PASSWORD) : -1;
  const entries = Object.entries(item);
  return objectFrom(entries.toSpliced(place < 0 ? entries.length : place, 0, [PASSWORD, password]));
}

/**
 * Keeps the hashes of accounts between the source and the store. The served data never holds one,
 * so no route, filter, patch or event can reveal it.
 */
export class Vault implements Storage {
  readonly #secrets = new WeakMap<JsonObject, Secret>();
  /** The accounts as the source has them, by id. */
  #wholes = new Map<string, JsonObject>();

  /** The source must be loaded. */
  constructor(
    private readonly source: Storage,
    private readonly options: VaultOptions,
  ) {
    this.#index();
  }

  get data(): Data {
    return this.#withAccounts(this.source.data, (item) => this.#served(item));
  }

  get sharing(): Sharing | undefined {
    return this.source.sharing;
  }

  /** Notes the password of an account that is about to be committed. */
  attach(account: JsonObject, secret: Secret): void {
    this.#secrets.set(account, secret);
  }

  passwordOf(idText: string): Json | undefined {
    const { credentials } = this.options;
    return (credentials && hashesIn(credentials.data).get(idText)) ?? fieldOf(this.#wholes.get(idText), PASSWORD);
  }

  /** For each account, by its id. */
  get passwords(): Map<string, Json | undefined> {
    const hashes = hashesIn(this.options.credentials?.data ?? new Map());
    return new Map(Array.from(this.#wholes, ([id, whole]) => [id, hashes.get(id) ?? fieldOf(whole, PASSWORD)]));
  }

  async startingData(): Promise<Data> {
    return this.restoring(
      await this.source.startingData(),
      (await this.options.credentials?.startingData()) ?? new Map(),
    );
  }

  /** Data for the store whose commit brings back what the source and the credentials file once held. */
  restoring(earlier: Data, credentials: Data): Data {
    const hashes = hashesIn(credentials);
    return this.#withAccounts(earlier, (whole) =>
      this.#hidden({ whole, reset: { hash: hashes.get(this.#idOf(whole) ?? '') } }),
    );
  }

  async load(): Promise<void> {
    await this.options.credentials?.load();
    await this.source.load();
    this.#index();
  }

  async isCurrent(): Promise<boolean> {
    return (await this.source.isCurrent()) && (await this.options.credentials?.isCurrent()) !== false;
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const { collection, credentials, catchUp } = this.options;
    await credentials?.refresh();
    await catchUp();
    let hasNewAccounts = false;
    const hidden = (change: Change): Change => {
      if (change.resource !== collection) return change;
      hasNewAccounts = true;
      return withItems(
        change,
        itemsIn(change).map((item) => (isObject(item) ? this.#served(item) : item)),
      );
    };
    try {
      const hasNews = await this.source.refresh(
        onCommit && ((changes, events) => onCommit(changes.map(hidden), events)),
      );
      hasNewAccounts ||= hasNews;
      return hasNews;
    } finally {
      if (hasNewAccounts) this.#index();
    }
  }

  async commit(changes: readonly Change[], notes?: CommitNotes): Promise<void> {
    const { collection, credentials, retire } = this.options;
    const sealing: Sealing = { wholes: new Map(), fileHashes: new Map() };
    const sealed: Change[] = [];
    for (const change of changes)
      sealed.push(change.resource === collection ? await this.#sealChange(change, sealing) : change);
    const gone = this.#idsRemovedBy(sealed.filter(({ resource }) => resource === collection));
    await retire(gone);
    for (const id of gone) sealing.fileHashes.set(id, undefined);

    const takeBack =
      credentials && sealing.fileHashes.size > 0 ? await saveHashes(credentials, sealing.fileHashes) : undefined;
    await this.source.commit(sealed, notes).catch(async (error: unknown) => {
      await takeBack?.();
      throw error;
    });
    for (const [id, whole] of sealing.wholes) this.#wholes.set(id, whole);
    for (const id of gone) this.#wholes.delete(id);
  }

  async close(): Promise<void> {
    try {
      await this.source.close();
    } finally {
      await this.options.credentials?.close();
    }
  }

  #idOf(item: Json): string | undefined {
    return idTextOf(item, this.options.idField);
  }

  #accountsIn(data: Data): JsonArray {
    const items = data.get(this.options.collection);
    return isArray(items) ? items : [];
  }

  /** Of two items with one id, the first is the account. */
  #index(): void {
    const accounts = this.#accountsIn(this.source.data).filter(
      (item) => isObject(item) && this.#idOf(item) !== undefined,
    );
    this.#wholes = new Map(accounts.toReversed().map((item) => [this.#idOf(item)!, item as JsonObject]));
  }

  #hidden(secret: Secret & { whole: JsonObject }): JsonObject {
    const account = withoutField(secret.whole, PASSWORD);
    this.#secrets.set(account, secret);
    return account;
  }

  #served(item: JsonObject): JsonObject {
    return Object.hasOwn(item, PASSWORD) ? this.#hidden({ whole: item }) : item;
  }

  #withAccounts(data: Data, map: (item: JsonObject) => Json): Data {
    const accounts = this.#accountsIn(data).map((item) => (isObject(item) ? map(item) : item));
    return accounts.length > 0 ? new Map(data).set(this.options.collection, accounts) : data;
  }

  #idsRemovedBy(changes: readonly Change[]): string[] {
    if (changes.every(({ type }) => type === 'append' || type === 'replace')) return [];
    const after = copyData(new Map([[this.options.collection, this.#accountsIn(this.source.data)]]));
    applyChanges(after, changes);
    const staying = new Set(this.#accountsIn(after).map((item) => this.#idOf(item)));
    return [...this.#wholes.keys()].filter((id) => !staying.has(id));
  }

  async #sealChange(change: Change, sealing: Sealing): Promise<Change> {
    const sealed: Json[] = [];
    for (const item of itemsIn(change)) sealed.push(await this.#seal(item, sealing));
    return withItems(change, sealed);
  }

  /** An account with no new password keeps its old one. */
  async #seal(account: Json, { wholes, fileHashes }: Sealing): Promise<Json> {
    if (!isObject(account)) return account;
    const id = this.#idOf(account);
    const secret = this.#secrets.get(account);
    const earlier = id === undefined ? undefined : (wholes.get(id) ?? this.#wholes.get(id));
    let whole: JsonObject;
    if (secret && 'whole' in secret) {
      whole = secret.whole;
      if (secret.reset && id !== undefined) fileHashes.set(id, secret.reset.hash);
    } else {
      const fresh = secret && ('hash' in secret ? secret.hash : await this.options.hash(secret.plaintext));
      // The store keeps this very object, and the plain password must not live as long.
      if (fresh) this.#secrets.set(account, { hash: fresh });
      const isForFile = fresh !== undefined && id !== undefined && this.options.credentials !== undefined;
      if (isForFile) fileHashes.set(id, fresh);
      const password = isForFile ? undefined : (fresh ?? fieldOf(earlier, PASSWORD));
      whole = password === undefined ? account : withPassword(account, password, earlier);
    }
    if (id !== undefined) wholes.set(id, whole);
    return whole;
  }
}
