import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { getField, type Json, type JsonObject } from '../../../core/json/value.js';
import { buildComparison, MATCH_ALL_QUERY } from '../../../core/query/query.js';
import { getIdText } from '../../../core/store/ids.js';
import type { Operation } from '../../../core/store/operation.js';
import { getLowerCaseEmail, createInvalidAccountError } from '../../../data/credentials/account-validator.js';
import type { AccountRecords } from '../../../data/credentials/account-records.js';
import { type Caller, type Scope, createServerCaller, SHARED_SCOPE } from '../../../data/caller.js';
import { DataService } from '../../../data/data.service.js';
import { SandboxService } from '../../../data/sandbox.service.js';
import type { Claims } from '../token-signing.service.js';

export interface Account {
  /** The account's item, without its password. */
  readonly item: Json;
  /** The account as a logged-in caller. Its `name` is the account's id. */
  readonly caller: Caller;
}

/** Registers, finds and logs in accounts. `EmailLoginService` and `NameLoginService` both use it. */
@Injectable()
export class AccountService implements OnModuleInit {
  readonly idField: string;
  readonly #collection: string;

  constructor(
    private readonly dataService: DataService,
    private readonly sandboxService: SandboxService,
  ) {
    const { idField, collection } = this.#getRecords(SHARED_SCOPE);
    this.idField = idField;
    this.#collection = collection;
  }

  /** Invalidates the tokens of the accounts whose password was changed while the server was stopped. */
  onModuleInit(): Promise<void> {
    return this.#getRecords(SHARED_SCOPE).invalidateOutdatedTokens();
  }

  /**
   * Finds the account that has `text` in one of `fields`. It tries each field in order for an exact match. If `fields`
   * has `email`, it then tries the email without regard to case.
   */
  async find(fields: readonly string[], text: string, scope: Scope): Promise<Account | undefined> {
    const reader = await this.dataService.read(createServerCaller(scope));
    const view = reader.getResourceKind(this.#collection) && reader.open([this.#collection]);
    if (view?.kind !== 'list') return undefined;
    const findMatches = (field: string): Json[] =>
      view
        .run({ ...MATCH_ALL_QUERY, filters: [buildComparison(field, 'eq', [text])] })
        .items.filter((item) => getIdText(item, field) === text);
    const hasId = (item: Json): boolean => getIdText(item, this.idField) !== undefined;
    const hasEmail = (item: Json): boolean => getLowerCaseEmail(item) === text.toLowerCase() && hasId(item);
    let item = fields.flatMap(findMatches).find(hasId);
    if (fields.includes('email')) item ??= view.run(MATCH_ALL_QUERY).items.find(hasEmail);
    return item === undefined ? undefined : this.#toAccount(item, scope);
  }

  /**
   * Finds the account that has `loginName` in one of `fields`, and checks its password. The error messages are those of
   * json-server-auth, because its clients compare them.
   */
  async logIn(fields: readonly string[], loginName: string, password: string, scope: Scope): Promise<Account> {
    const account = await this.find(fields, loginName, scope);
    if (!account) throw createInvalidAccountError('Cannot find user');
    if (await this.#getRecords(scope).verifyPassword(account.caller.name, password)) return account;
    throw createInvalidAccountError('Incorrect password');
  }

  /**
   * Anyone may register, regardless of the collection's access rule. `chosenId` is the id that the client asked for.
   * If an account already has that id, this throws.
   */
  async register(requester: Caller, value: JsonObject, chosenId?: string): Promise<Account> {
    const path = [this.#collection];
    const operation: Operation =
      chosenId === undefined
        ? { kind: 'add', path, value }
        : { kind: 'replace', path: [...path, chosenId], value, createsMissing: true, precondition: { noneMatch: '*' } };
    const written = await this.dataService
      .write({ ...requester, skipsRules: true }, operation)
      .catch((error: unknown) => {
        const isTaken = error instanceof Problem && (error.code === 'precondition_failed' || error.code === 'id_taken');
        throw isTaken ? createInvalidAccountError('User already exists') : error;
      });
    return this.#toAccount(written.value, requester);
  }

  async changePassword({ caller }: Account, password: string): Promise<void> {
    const path = [this.#collection, caller.name];
    await this.dataService.write(
      { ...caller, skipsRules: true },
      { kind: 'patch', path, format: 'shallow', patch: { password } },
    );
    await this.#getRecords(caller).invalidateTokens(caller.name);
  }

  /** Returns the account's claims for a new token. If the account has no current epoch, this creates one. */
  async getClaims(id: string, scope: Scope): Promise<Partial<Claims>> {
    const epoch = await this.#getRecords(scope).ensureEpoch(id);
    const item = await this.findItem(id, scope);
    const email = getField(item, 'email');
    return { epoch, roles: this.#getRecords(scope).getRoles(id) ?? [], ...(typeof email === 'string' && { email }) };
  }

  async isCurrentEpoch(id: string, epoch: string, scope: Scope): Promise<boolean> {
    return (await this.findItem(id, scope)) !== undefined && this.#getRecords(scope).isCurrentEpoch(id, epoch);
  }

  /** Calls `onEnd` when the account is deleted or its epoch changes. Returns a function that stops watching. */
  watch(id: string, epoch: string, scope: Scope, onEnd: () => void): () => void {
    const records = this.#getRecords(scope);
    const check = (): void => void records.isCurrentEpoch(id, epoch).then((isCurrent) => isCurrent || onEnd(), onEnd);
    return records.watch(id, check);
  }

  #getRecords(scope: Scope): AccountRecords {
    const { accounts } = this.sandboxService.getScope(scope);
    if (!accounts) throw new Error('AccountService needs the setting Accounts.Enabled.');
    return accounts;
  }

  async findItem(id: string, scope: Scope): Promise<Json | undefined> {
    return (await this.dataService.read(createServerCaller(scope))).find(this.#collection, id);
  }

  #toAccount(item: Json, { sandbox }: Scope): Account {
    const id = getIdText(item, this.idField)!;
    return {
      item,
      caller: { kind: 'account', name: id, roles: this.#getRecords({ sandbox }).getRoles(id) ?? [], sandbox },
    };
  }
}
