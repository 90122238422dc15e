import { Problem } from '../../core/errors.js';
import { fieldOf, isEqual, type Json, type JsonObject, withField, withoutField } from '../../core/json/value.js';
import type { Dataset } from '../../core/store/dataset.js';
import { idTextOf } from '../../core/store/ids.js';
import type { Row } from '../../core/store/row-index.js';
import type { Caller } from '../caller.js';
import { PASSWORD, ROLES, rolesOf } from './account-index.js';
import type { AccountStore } from './account-store.js';
import { isHash } from './password-hash-storage.js';

const MIN_PASSWORD_LENGTH = 4;
/** bcrypt ignores any bytes beyond this length. */
const MAX_PASSWORD_BYTES = 72;
/** Limits the passwords in one write, because other writes wait while they are hashed. */
const MAX_PASSWORDS_AT_ONCE = 100;
const MAX_NAME_LENGTH = 254;
const EMAIL = /^[^\s@]+@[^\s@.]+(?:\.[^\s@.]+)+$/;

/** Clients of json-server-auth compare these messages exactly, so `reason` has no full stop. */
export function invalidAccount(reason: string): Problem {
  return new Problem('invalid_account', reason);
}

export function requireEmail(email: Json): void {
  if (typeof email !== 'string' || email.length > MAX_NAME_LENGTH || !EMAIL.test(email))
    throw invalidAccount('Email format is invalid');
}

export function requireLongEnough(password: string): void {
  if (password.length < MIN_PASSWORD_LENGTH) throw invalidAccount('Password is too short');
}

export function requireName(name: Json, pattern: string | undefined): void {
  const text = typeof name === 'number' ? String(name) : name;
  if (typeof text !== 'string' || text.length > MAX_NAME_LENGTH || !new RegExp(pattern ?? '.').test(text))
    throw invalidAccount('Invalid user name');
}

/** Whether a write changes the password, email or username of an account. */
export function changesLogin(before: Json, after: JsonObject): boolean {
  const setsPassword = (fieldOf(after, PASSWORD) ?? '') !== '';
  return setsPassword || ['email', 'username'].some((field) => !isEqual(fieldOf(before, field), fieldOf(after, field)));
}

/** Returns the email in lower case, because emails that differ only in case belong to one person. */
export function foldedEmailOf(account: Json | undefined): string | undefined {
  const email = fieldOf(account, 'email');
  return typeof email === 'string' ? email.toLowerCase() : undefined;
}

/** Validates the accounts that one write creates or changes, on any route, and strips their passwords. */
export class AccountCheck {
  readonly #claimedNames = new Set<string>();
  #takenEmails: Set<string | undefined> | undefined;
  #passwords = 0;

  constructor(
    private readonly accounts: AccountStore,
    private readonly dataset: Dataset,
    private readonly caller: Caller,
  ) {}

  get #isTrusted(): boolean {
    return this.caller.kind === 'server' || this.caller.kind === 'operator';
  }

  vet(before: Json | undefined, given: JsonObject): JsonObject {
    if (this.caller.kind !== 'server') this.#checkNames(before, given);
    const account = this.#isTrusted ? given : this.#withOldRoles(before, given);
    const password = fieldOf(account, PASSWORD);
    if (password === undefined) return account;
    const visible = withoutField(account, PASSWORD);
    // An edit form submits its password field even when it is empty. That means no change.
    if (password === null || password === '') return visible;
    if (typeof password !== 'string') throw invalidAccount('Password must be text');
    const isOwn = this.caller.kind === 'account' && this.caller.name === idTextOf(before, this.accounts.idField);
    // Anyone who could set this password could log in and gain the account's roles.
    if (!this.#isTrusted && !isOwn && rolesOf(before).length > 0) {
      throw new Problem('forbidden', 'Only the account itself may change the password of an account that has roles.');
    }
    const isImported = this.#isTrusted && isHash(password);
    if (!isImported) this.#checkPassword(password);
    this.accounts.hashStorage.attach(visible, isImported ? { hash: password } : { plaintext: password });
    return visible;
  }

  #checkNames(before: Json | undefined, after: JsonObject): void {
    const newValueOf = (field: string): Json =>
      isEqual(fieldOf(before, field), fieldOf(after, field)) ? null : (fieldOf(after, field) ?? null);
    const [email, username] = [newValueOf('email'), newValueOf('username')];
    if (email !== null) requireEmail(email);
    if (email !== null && foldedEmailOf(before) !== foldedEmailOf(after) && !this.#claimEmail(after))
      throw invalidAccount('Email already exists');
    if (username !== null) requireName(username, this.accounts.settings.NamePattern);
    if (username !== null && !this.#claimUsername(after)) throw invalidAccount('User already exists');
  }

  #claimEmail(account: JsonObject): boolean {
    const rows = (): readonly Row[] => this.dataset.collection(this.accounts.collection)?.rows ?? [];
    const taken = (this.#takenEmails ??= new Set(rows().map(({ value }) => foldedEmailOf(value))));
    return taken.size < taken.add(foldedEmailOf(account)).size;
  }

  #claimUsername(account: JsonObject): boolean {
    const name = idTextOf(account, 'username')!;
    const others = this.dataset.collection(this.accounts.collection)?.candidatesFor('username', [name]) ?? [];
    return (
      !others.some(({ value }) => idTextOf(value, 'username') === name) &&
      this.#claimedNames.size < this.#claimedNames.add(name).size
    );
  }

  #withOldRoles(before: Json | undefined, after: JsonObject): JsonObject {
    const [old, wanted] = [fieldOf(before, ROLES), fieldOf(after, ROLES)];
    if (wanted === undefined) return old === undefined ? after : withField(after, ROLES, old);
    if (isEqual(old ?? [], wanted ?? [])) return after;
    throw new Problem('forbidden', 'An account cannot set roles.', {
      hint: 'Edit the data file, or use one of Authentication.Users.',
    });
  }

  #checkPassword(password: string): void {
    requireLongEnough(password);
    if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) throw invalidAccount('Password is too long');
    if (!new RegExp(this.accounts.settings.PasswordPattern ?? '').test(password))
      throw invalidAccount('Invalid password');
    if (++this.#passwords > MAX_PASSWORDS_AT_ONCE)
      throw invalidAccount(`One write may set at most ${MAX_PASSWORDS_AT_ONCE} passwords`);
  }
}
