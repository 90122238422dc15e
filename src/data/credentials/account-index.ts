import { getField, isObject, type Json, type JsonArray, type JsonObject, withoutField } from '../../core/json/value.js';
import { getIdText } from '../../core/store/ids.js';

export const PASSWORD_FIELD = 'password';
export const ROLES_FIELD = 'roles';

/** Passwords or their hashes, by the id of the account. */
export type Passwords = ReadonlyMap<string, Json | undefined>;

/** An immutable list of accounts, with and without passwords. */
interface AccountIndex {
  /** The accounts as the source stores them, with their passwords. */
  readonly stored: JsonArray;
  /** The accounts as the store holds them and clients see them, without their passwords. */
  readonly served: JsonArray;
  readonly storedById: ReadonlyMap<string, JsonObject>;
}

/** The accounts at one moment, and the password hashes that the credentials file had at that moment. */
export interface AccountState {
  readonly index: AccountIndex;
  readonly hashes: Passwords;
}

const storedAccountsByServedAccount = new WeakMap<JsonObject, JsonObject>();
const indexByStoredAccounts = new WeakMap<JsonArray, AccountIndex & { readonly idField: string }>();

export function getRoles(account: Json | undefined): string[] {
  return [getField(account, ROLES_FIELD)].flat().filter((role) => typeof role === 'string');
}

/** Returns the account without its password, and remembers the original for `findStoredAccount`. */
export function hidePassword(item: Json): Json {
  if (!isObject(item) || !Object.hasOwn(item, PASSWORD_FIELD)) return item;
  const served = withoutField(item, PASSWORD_FIELD);
  storedAccountsByServedAccount.set(served, item);
  return served;
}

/** Returns the original of an account that `hidePassword` stripped, or undefined for any other object. */
export function findStoredAccount(served: JsonObject): JsonObject | undefined {
  return storedAccountsByServedAccount.get(served);
}

/** If two items have the same id, the first one is the account. */
export function mapAccountsById(stored: JsonArray, idField: string): Map<string, JsonObject> {
  const accountsById = new Map<string, JsonObject>();
  for (const item of stored) {
    const id = getIdText(item, idField);
    if (id !== undefined && isObject(item) && !accountsById.has(id)) accountsById.set(id, item);
  }
  return accountsById;
}

/**
 * Indexes the accounts, once for each array. Sandboxes that start from the same array share the index, so a sandbox
 * needs no memory per account.
 */
export function indexAccounts(stored: JsonArray, idField: string): AccountIndex {
  const cached = indexByStoredAccounts.get(stored);
  if (cached?.idField === idField) return cached;
  const index = { stored, served: stored.map(hidePassword), storedById: mapAccountsById(stored, idField), idField };
  indexByStoredAccounts.set(stored, index);
  return index;
}

export function findPassword({ index, hashes }: AccountState, id: string): Json | undefined {
  return hashes.get(id) ?? getField(index.storedById.get(id), PASSWORD_FIELD);
}
