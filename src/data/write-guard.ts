import { Problem } from '../core/errors.js';
import { fieldOf, isObject, type Json, withField } from '../core/json/value.js';
import type { Dataset } from '../core/store/dataset.js';
import { idOf, idTextOf } from '../core/store/ids.js';
import type { Guard, GuardedAccess } from '../core/store/plan/guard.js';
import { passesRowFilter } from '../core/store/restricted-dataset.js';
import type { AccessRules } from './access-rules.js';
import { AccountCheck, changesLogin } from './credentials/account-check.js';
import type { AccountStore } from './credentials/account-store.js';
import type { Caller } from './caller.js';
import type { ItemSchemas } from './item-schemas.js';

export interface Policy {
  readonly rules: AccessRules;
  readonly schemas: ItemSchemas | undefined;
  readonly accounts: AccountStore | undefined;
}

/** Checks one write against the access rules, the rules for accounts, and the schemas. */
export class WriteGuard implements Guard {
  readonly #accountCheck: AccountCheck | undefined;

  constructor(
    private readonly policy: Policy,
    private readonly dataset: Dataset,
    private readonly caller: Caller,
  ) {
    this.#accountCheck = policy.accounts && new AccountCheck(policy.accounts, dataset, caller);
  }

  allows(access: GuardedAccess, resource: string, item?: Json): boolean {
    if (access === 'remove') return this.allows('write', resource, item) && this.#mayControl(resource, item);
    const share = this.policy.rules.getRowFilter(this.caller, access, resource);
    return item === undefined ? share !== 'none' : passesRowFilter(share, item);
  }

  require(access: GuardedAccess, resource: string, item?: Json): void {
    const needed = access === 'remove' ? 'write' : access;
    if (!this.allows(needed, resource, item)) throw this.policy.rules.refusal(this.caller, needed, resource);
    if (access === 'remove') this.#requireControl(resource, item);
  }

  vet(resource: string, before: Json | undefined, given: Json): Json {
    const { schemas, accounts } = this.policy;
    const item = this.#owned(resource, before, given);
    this.require('write', resource, item);
    if (resource !== accounts?.collection || !isObject(item)) {
      schemas?.check(resource, item);
      return item;
    }
    if (before !== undefined && changesLogin(before, item)) this.#requireControl(resource, before);
    const account = this.#accountCheck!.vet(before, item);
    // An update without a password keeps the hidden hash, so the schema must not report the password as missing.
    schemas?.check(resource, item, before === undefined || fieldOf(item, 'password') ? undefined : '/password');
    return account;
  }

  isRetired(resource: string, idText: string): boolean {
    const { accounts } = this.policy;
    return resource === accounts?.collection && accounts.isRetired(idText);
  }

  #mayControl(resource: string, item: Json | undefined): boolean {
    const { accounts, rules } = this.policy;
    return resource !== accounts?.collection || rules.mayControlAccount(this.caller, idTextOf(item, accounts.idField));
  }

  #requireControl(resource: string, item: Json | undefined): void {
    if (!this.#mayControl(resource, item)) throw this.policy.rules.accountControlError(this.caller);
  }

  /** Fills in a missing owner field: the caller for a new item, else the previous owner. Throws if it changes. */
  #owned(resource: string, before: Json | undefined, item: Json): Json {
    const field = this.policy.rules.ownerFieldOf(this.caller, resource);
    if (field === undefined || !isObject(item)) return item;
    const owner = before === undefined ? this.#ownId() : idOf(before, field);
    const owned = (fieldOf(item, field) ?? null) === null && owner !== undefined ? withField(item, field, owner) : item;
    if (before === undefined || idTextOf(before, field) === idTextOf(owned, field)) return owned;
    throw new Problem('forbidden', `The ${field} of an item cannot be changed, since it names its owner.`);
  }

  /** Returns the caller's id. For an account, the id keeps its stored type, such as a number. */
  #ownId(): Json | undefined {
    const { kind, name } = this.caller;
    if (kind !== 'account') return kind === 'anonymous' ? undefined : name;
    const accounts = this.dataset.collection(this.policy.accounts!.collection);
    return accounts && idOf(accounts.find(name)?.value, accounts.idField);
  }
}
