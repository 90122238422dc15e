import { Problem } from '../core/errors.js';
import { getField, isObject, type Json, withField } from '../core/json/value.js';
import type { Dataset } from '../core/store/dataset.js';
import { getItemId, getIdText } from '../core/store/ids.js';
import type { WriteChecks, CheckedAccess } from '../core/store/plan/plan-context.js';
import { passesRowFilter } from '../core/store/restricted-dataset.js';
import type { AccessRules } from './access-rules.js';
import { AccountValidator, changesLogin } from './credentials/account-validator.js';
import type { AccountRecords } from './credentials/account-records.js';
import type { Caller } from './caller.js';
import type { ItemSchemas } from './item-schemas.js';

interface WritePolicy {
  readonly rules: AccessRules;
  readonly schemas: ItemSchemas | undefined;
  readonly accounts: AccountRecords | undefined;
}

/**
 * Checks one write against the access rules, the rules for accounts, and the schemas. The store calls it while it plans
 * the write.
 */
export class CallerWriteChecks implements WriteChecks {
  readonly #accountValidator: AccountValidator | undefined;

  constructor(
    private readonly policy: WritePolicy,
    private readonly dataset: Dataset,
    private readonly caller: Caller,
  ) {
    this.#accountValidator = policy.accounts && new AccountValidator(policy.accounts, dataset, caller);
  }

  allows(access: CheckedAccess, resource: string, item?: Json): boolean {
    if (access === 'remove') return this.allows('write', resource, item) && this.#mayManageAccount(resource, item);
    const rowFilter = this.policy.rules.getRowFilter(this.caller, access, resource);
    return item === undefined ? rowFilter !== 'none' : passesRowFilter(rowFilter, item);
  }

  require(access: CheckedAccess, resource: string, item?: Json): void {
    const ruleAccess = access === 'remove' ? 'write' : access;
    if (!this.allows(ruleAccess, resource, item))
      throw this.policy.rules.createAccessError(this.caller, ruleAccess, resource);
    if (access === 'remove') this.#requireAccountManagement(resource, item);
  }

  validate(resource: string, before: Json | undefined, submitted: Json): Json {
    const { schemas, accounts } = this.policy;
    const item = this.#withOwner(resource, before, submitted);
    this.require('write', resource, item);
    const accountValidator = resource === accounts?.collection ? this.#accountValidator : undefined;
    if (!accountValidator || !isObject(item)) {
      schemas?.check(resource, item);
      return item;
    }
    if (before !== undefined && changesLogin(before, item)) this.#requireAccountManagement(resource, before);
    const account = accountValidator.validate(before, item);
    // An update without a password keeps the hidden hash, so the schema must not report the password as missing.
    schemas?.check(resource, item, before === undefined || getField(item, 'password') ? undefined : '/password');
    return account;
  }

  isRetiredId(resource: string, idText: string): boolean {
    const { accounts } = this.policy;
    return resource === accounts?.collection && accounts.isRetiredId(idText);
  }

  #mayManageAccount(resource: string, item: Json | undefined): boolean {
    const { accounts, rules } = this.policy;
    return resource !== accounts?.collection || rules.mayManageAccount(this.caller, getIdText(item, accounts.idField));
  }

  #requireAccountManagement(resource: string, item: Json | undefined): void {
    if (!this.#mayManageAccount(resource, item)) throw this.policy.rules.createAccountManagementError(this.caller);
  }

  /**
   * Under an owner rule, sets a missing owner field such as `userId`: to the caller's id for a new item, and otherwise
   * to the previous owner. Throws if the write changes the owner.
   */
  #withOwner(resource: string, before: Json | undefined, item: Json): Json {
    const field = this.policy.rules.getOwnerField(this.caller, resource);
    if (field === undefined || !isObject(item)) return item;
    const owner = before === undefined ? this.#getCallerId() : getItemId(before, field);
    const itemWithOwner =
      (getField(item, field) ?? null) === null && owner !== undefined ? withField(item, field, owner) : item;
    if (before === undefined || getIdText(before, field) === getIdText(itemWithOwner, field)) return itemWithOwner;
    throw new Problem('forbidden', `The ${field} of an item cannot be changed, since it names its owner.`);
  }

  /** Returns the caller's id. For an account, the id keeps its stored type, such as a number. */
  #getCallerId(): Json | undefined {
    const { kind, name } = this.caller;
    if (kind !== 'account') return kind === 'anonymous' ? undefined : name;
    const accounts = this.policy.accounts && this.dataset.collection(this.policy.accounts.collection);
    return accounts && getItemId(accounts.find(name)?.value, accounts.idField);
  }
}
