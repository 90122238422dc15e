import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { fieldOf, type Json, type JsonObject } from '../../../core/json/value.js';
import { comparison, EVERYTHING } from '../../../core/query/query.js';
import { idTextOf } from '../../../core/store/ids.js';
import type { Operation } from '../../../core/store/operation.js';
import { foldedEmailOf, invalidAccount } from '../../../data/credentials/account-check.js';
import type { AccountStore } from '../../../data/credentials/account-store.js';
import { type Caller, type Scope, createServerCaller } from '../../../data/caller.js';
import { DataService } from '../../../data/data.service.js';
import type { Claims } from '../token-signer.js';

export interface Account {
  /** The account's item, without its password. */
  readonly item: Json;
  readonly caller: Caller;
}

/** Registers, finds and logs in accounts. `EmailRoutes` and `NameRoutes` both use it. */
@Injectable()
export class Accounts implements OnModuleInit {
  readonly idField: string;
  readonly #collection: string;

  constructor(private readonly dataService: DataService) {
    const { idField, collection } = this.#storeOf({});
    [this.idField, this.#collection] = [idField, collection];
  }

  onModuleInit(): Promise<void> {
    return this.#storeOf({}).endOutdatedTokens();
  }

  /** Tries each field in order for an exact match. If `fields` has `email`, it then tries the email in any case. */
  async find(fields: readonly string[], text: string, scope: Scope): Promise<Account | undefined> {
    const reader = await this.dataService.read(createServerCaller(scope));
    const view = reader.kindOf(this.#collection) && reader.open([this.#collection]);
    if (view?.kind !== 'list') return undefined;
    const matchesIn = (field: string): Json[] =>
      view
        .run({ ...EVERYTHING, filters: [comparison(field, 'eq', [text])] })
        .items.filter((item) => idTextOf(item, field) === text);
    const hasId = (each: Json): boolean => idTextOf(each, this.idField) !== undefined;
    const item =
      fields.flatMap(matchesIn).find(hasId) ??
      (fields.includes('email')
        ? view.run(EVERYTHING).items.find((each) => foldedEmailOf(each) === text.toLowerCase() && hasId(each))
        : undefined);
    return item === undefined ? undefined : this.#accountOf(item, scope);
  }

  /** The error messages are those of json-server-auth, because its clients compare them. */
  async logIn(fields: readonly string[], name: string, password: string, scope: Scope): Promise<Account> {
    const account = await this.find(fields, name, scope);
    if (!account) throw invalidAccount('Cannot find user');
    if (await this.#storeOf(scope).hasPassword(account.caller.name, password)) return account;
    throw invalidAccount('Incorrect password');
  }

  /** Anyone may register, regardless of the collection's access rule. `chosenId` sets the account's id. */
  async register(by: Caller, value: JsonObject, chosenId?: string): Promise<Account> {
    const path = [this.#collection];
    const operation: Operation =
      chosenId === undefined
        ? { kind: 'add', path, value }
        : { kind: 'replace', path: [...path, chosenId], value, createsMissing: true, precondition: { noneMatch: '*' } };
    const written = await this.dataService.write({ ...by, skipsRules: true }, operation).catch((error: unknown) => {
      const isTaken = error instanceof Problem && (error.code === 'precondition_failed' || error.code === 'id_taken');
      throw isTaken ? invalidAccount('User already exists') : error;
    });
    return this.#accountOf(written.value, by);
  }

  async changePassword({ caller }: Account, password: string): Promise<void> {
    const path = [this.#collection, caller.name];
    await this.dataService.write(
      { ...caller, skipsRules: true },
      { kind: 'patch', path, format: 'shallow', patch: { password } },
    );
    await this.#storeOf(caller).endTokensOf(caller.name);
  }

  async claimsOf(id: string, scope: Scope): Promise<Partial<Claims>> {
    const epoch = await this.#storeOf(scope).epochOf(id);
    const item = await this.#itemOf(id, scope);
    const email = fieldOf(item, 'email');
    return { epoch, roles: this.#storeOf(scope).rolesOf(id) ?? [], ...(typeof email === 'string' && { email }) };
  }

  async honours(id: string, epoch: string, scope: Scope): Promise<boolean> {
    return (await this.#itemOf(id, scope)) !== undefined && this.#storeOf(scope).isCurrentEpoch(id, epoch);
  }

  /** Calls `end` when the account is deleted or the epoch ends. Returns a function that stops watching. */
  watch(id: string, epoch: string, scope: Scope, end: () => void): () => void {
    const store = this.#storeOf(scope);
    const check = (): void => void store.isCurrentEpoch(id, epoch).then((isCurrent) => isCurrent || end(), end);
    return store.watch(id, check);
  }

  #storeOf(scope: Scope): AccountStore {
    return this.dataService.getScope(scope).accounts!;
  }

  async #itemOf(id: string, scope: Scope): Promise<Json | undefined> {
    return (await this.dataService.read(createServerCaller(scope))).find(this.#collection, id);
  }

  #accountOf(item: Json, { sandbox }: Scope): Account {
    const name = idTextOf(item, this.idField)!;
    return { item, caller: { kind: 'account', name, roles: this.#storeOf({ sandbox }).rolesOf(name) ?? [], sandbox } };
  }
}
