import { Problem } from '../../core/errors.js';
import { getField, isEqual, type Json, type JsonObject, withField, withoutField } from '../../core/json/value.js';
import type { Collection } from '../../core/store/collection.js';
import type { Dataset } from '../../core/store/dataset.js';
import { getIdText } from '../../core/store/ids.js';
import type { Caller } from '../caller.js';
import { PASSWORD_FIELD, ROLES_FIELD, getRoles } from './account-index.js';
import type { AccountRecords } from './account-records.js';
import { isBcryptHash } from './password-hash-storage.js';

const MIN_PASSWORD_LENGTH = 4;
/** bcrypt ignores any bytes beyond this length. */
const MAX_PASSWORD_BYTES = 72;
/** Limits the passwords in one write, because other writes have to wait while the passwords are hashed. */
const MAX_PASSWORDS_PER_WRITE = 100;
const MAX_EMAIL_OR_USERNAME_LENGTH = 254;
const EMAIL = /^[^\s@]+@[^\s@.]+(?:\.[^\s@.]+)+$/;

/** `reason` must have no full stop, because clients written for json-server-auth compare these messages exactly. */
export function createInvalidAccountError(reason: string): Problem {
  return new Problem('invalid_account', reason);
}

export function requireEmail(email: Json): void {
  if (typeof email !== 'string' || email.length > MAX_EMAIL_OR_USERNAME_LENGTH || !EMAIL.test(email))
    throw createInvalidAccountError('Email format is invalid');
}

export function requireMinPasswordLength(password: string): void {
  if (password.length < MIN_PASSWORD_LENGTH) throw createInvalidAccountError('Password is too short');
}

/** Throws unless `name` is a valid username. `pattern` is the setting `Accounts.NamePattern`. */
export function requireAccountName(name: Json, pattern: string | undefined): asserts name is string | number {
  const text = typeof name === 'number' ? String(name) : name;
  if (typeof text !== 'string' || text.length > MAX_EMAIL_OR_USERNAME_LENGTH || !new RegExp(pattern ?? '.').test(text))
    throw createInvalidAccountError('Invalid user name');
}

/** Whether a write sets an account's password, even to the same one, or changes its email or username. */
export function changesLogin(before: Json, after: JsonObject): boolean {
  const setsPassword = (getField(after, PASSWORD_FIELD) ?? '') !== '';
  return (
    setsPassword || ['email', 'username'].some((field) => !isEqual(getField(before, field), getField(after, field)))
  );
}

/** Returns the email in lower case, because emails that differ only in case belong to one person. */
export function getLowerCaseEmail(account: Json | undefined): string | undefined {
  const email = getField(account, 'email');
  return typeof email === 'string' ? email.toLowerCase() : undefined;
}

/** Validates the accounts that one write creates or changes, on any route, and strips their passwords. */
export class AccountValidator {
  readonly #claimedUsernames = new Set<string>();
  #takenEmails: Set<string | undefined> | undefined;
  #passwordCount = 0;

  constructor(
    private readonly accounts: AccountRecords,
    private readonly dataset: Dataset,
    private readonly caller: Caller,
  ) {}

  get #isCallerTrusted(): boolean {
    return this.caller.kind === 'server' || this.caller.kind === 'operator';
  }

  get #collection(): Collection | undefined {
    return this.dataset.collection(this.accounts.collection);
  }

  /**
   * Validates an account, and returns it without its password. The password is passed to `PasswordHashStorage`, which
   * hashes and saves it at the commit. `before` is the stored account, or undefined for a new one.
   */
  validate(before: Json | undefined, submitted: JsonObject): JsonObject {
    if (this.caller.kind !== 'server') this.#checkEmailAndUsername(before, submitted);
    const account = this.#isCallerTrusted ? submitted : this.#preserveRoles(before, submitted);
    const password = getField(account, PASSWORD_FIELD);
    if (password === undefined) return account;
    const withoutPassword = withoutField(account, PASSWORD_FIELD);
    // An edit form submits its password field even when it is empty. That means no change.
    if (password === null || password === '') return withoutPassword;
    if (typeof password !== 'string') throw createInvalidAccountError('Password must be text');
    const isOwnAccount =
      this.caller.kind === 'account' && this.caller.name === getIdText(before, this.accounts.idField);
    // Anyone who could set this password could log in and gain the account's roles.
    if (!this.#isCallerTrusted && !isOwnAccount && getRoles(before).length > 0) {
      throw new Problem('forbidden', 'Only the account itself may change the password of an account that has roles.');
    }
    const isImportedHash = this.#isCallerTrusted && isBcryptHash(password);
    if (!isImportedHash) this.#checkPassword(password);
    this.accounts.hashStorage.attachPassword(
      withoutPassword,
      isImportedHash ? { hash: password } : { plaintext: password },
    );
    return withoutPassword;
  }

  #checkEmailAndUsername(before: Json | undefined, after: JsonObject): void {
    // Returns null if the field is unchanged or removed.
    const getChangedValue = (field: string): Json =>
      isEqual(getField(before, field), getField(after, field)) ? null : (getField(after, field) ?? null);
    const email = getChangedValue('email');
    if (email !== null) {
      requireEmail(email);
      if (getLowerCaseEmail(before) !== getLowerCaseEmail(after)) this.#claimEmail(getLowerCaseEmail(after));
    }
    const username = getChangedValue('username');
    if (username !== null) {
      requireAccountName(username, this.accounts.settings.NamePattern);
      this.#claimUsername(String(username));
    }
  }

  /** Throws if an existing account, or an earlier one in this write, has the email. Otherwise reserves the email. */
  #claimEmail(email: string | undefined): void {
    this.#takenEmails ??= new Set(this.#collection?.rows.map(({ value }) => getLowerCaseEmail(value)));
    if (this.#takenEmails.has(email)) throw createInvalidAccountError('Email already exists');
    this.#takenEmails.add(email);
  }

  #claimUsername(name: string): void {
    const candidates = this.#collection?.findCandidatesByField('username', [name]) ?? [];
    if (this.#claimedUsernames.has(name) || candidates.some(({ value }) => getIdText(value, 'username') === name))
      throw createInvalidAccountError('User already exists');
    this.#claimedUsernames.add(name);
  }

  /** Returns the account with its old roles if the write leaves them out. Throws if the write sets different roles. */
  #preserveRoles(before: Json | undefined, after: JsonObject): JsonObject {
    const oldRoles = getField(before, ROLES_FIELD);
    const newRoles = getField(after, ROLES_FIELD);
    if (newRoles === undefined) return oldRoles === undefined ? after : withField(after, ROLES_FIELD, oldRoles);
    if (isEqual(oldRoles ?? [], newRoles ?? [])) return after;
    throw new Problem('forbidden', 'An account cannot set roles.', {
      hint: 'Edit the data file, or use one of Authentication.Users.',
    });
  }

  #checkPassword(password: string): void {
    requireMinPasswordLength(password);
    if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) throw createInvalidAccountError('Password is too long');
    if (!new RegExp(this.accounts.settings.PasswordPattern ?? '').test(password))
      throw createInvalidAccountError('Invalid password');
    if (++this.#passwordCount > MAX_PASSWORDS_PER_WRITE)
      throw createInvalidAccountError(`One write may set at most ${MAX_PASSWORDS_PER_WRITE} passwords`);
  }
}
