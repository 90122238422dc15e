import { Injectable } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import { fieldOf, type Json, type JsonObject } from '../../core/json/value.js';
import { comparison, EVERYTHING } from '../../core/query/query.js';
import { idTextOf } from '../../core/store/ids.js';
import type { Operation } from '../../core/store/operation.js';
import { invalidAccount, rolesOf } from '../../data/accounts/account-check.js';
import { AccountStore } from '../../data/accounts/account-store.js';
import { type Caller, THE_SERVER } from '../../data/caller.js';
import { Door } from '../../data/door.js';
import type { Claims } from '../token-signer.js';

export interface Account {
  /** With no password. */
  readonly item: Json;
  readonly caller: Caller;
}

/** The one service behind both families of account routes. */
@Injectable()
export class Accounts {
  constructor(
    private readonly store: AccountStore,
    private readonly door: Door,
  ) {}

  get idField(): string {
    return this.store.idField;
  }

  /** By the first of the fields in which some account has that text. */
  async find(fields: readonly string[], text: string): Promise<Account | undefined> {
    const reader = await this.door.read(THE_SERVER);
    const view = reader.kindOf(this.store.collection) && reader.open([this.store.collection]);
    if (view?.kind !== 'list') return undefined;
    const matchesIn = (field: string): Json[] =>
      view
        .run({ ...EVERYTHING, filters: [comparison(field, 'eq', [text])] })
        .items.filter((item) => idTextOf(item, field) === text);
    const item = fields.flatMap(matchesIn).find((each) => idTextOf(each, this.idField) !== undefined);
    return item === undefined ? undefined : this.#accountOf(item);
  }

  /** The refusals are in the words that clients of json-server-auth match on. */
  async logIn(fields: readonly string[], name: string, password: string): Promise<Account> {
    const account = await this.find(fields, name);
    if (!account) throw invalidAccount('Cannot find user');
    if (await this.store.hasPassword(account.caller.name, password)) return account;
    throw invalidAccount('Incorrect password');
  }

  /** Open to all, whatever the collection's rule. With `chosenId`, that is the account's id. */
  async register(by: Caller, value: JsonObject, chosenId?: string): Promise<Account> {
    const path = [this.store.collection];
    const operation: Operation =
      chosenId === undefined
        ? { kind: 'add', path, value }
        : { kind: 'replace', path: [...path, chosenId], value, createsMissing: true, precondition: { noneMatch: '*' } };
    const written = await this.door.write({ ...by, isRegistering: true }, operation).catch((error: unknown) => {
      const isTaken = error instanceof Problem && (error.code === 'precondition_failed' || error.code === 'id_taken');
      throw isTaken ? invalidAccount('User already exists') : error;
    });
    return this.#accountOf(written.value);
  }

  async changePassword({ caller }: Account, password: string): Promise<void> {
    const path = [this.store.collection, caller.name];
    await this.door.write(
      { ...caller, isRegistering: true },
      { kind: 'patch', path, format: 'shallow', patch: { password } },
    );
    await this.store.endTokensOf(caller.name);
  }

  async claimsOf(id: string): Promise<Partial<Claims>> {
    const epoch = await this.store.epochOf(id);
    const item = await this.#itemOf(id);
    const email = fieldOf(item, 'email');
    return { epoch, roles: rolesOf(item), ...(typeof email === 'string' && { email }) };
  }

  async honours(id: string, epoch: string): Promise<boolean> {
    return (await this.#itemOf(id)) !== undefined && this.store.isCurrentEpoch(id, epoch);
  }

  /** Calls `end` when the account is deleted, or its tokens are ended. Gives the way to stop watching. */
  watch(id: string, end: () => void): () => void {
    const { collection } = this.store;
    const unwatch = this.store.onTokensEnded(id, end);
    const unsubscribe = this.door.subscribe(THE_SERVER, ({ resource }) => {
      if (resource === collection && this.door.readerForCode.find(collection, id) === undefined) queueMicrotask(end);
    });
    return () => {
      unwatch();
      unsubscribe();
    };
  }

  async #itemOf(id: string): Promise<Json | undefined> {
    return (await this.door.read(THE_SERVER)).find(this.store.collection, id);
  }

  #accountOf(item: Json): Account {
    return { item, caller: { kind: 'account', name: idTextOf(item, this.idField)!, roles: rolesOf(item) } };
  }
}
