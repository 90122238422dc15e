import { Inject, Injectable } from '@nestjs/common';
import { fieldOf, type Json, type JsonObject, objectFrom } from '../../../core/json/value.js';
import { idTextOf } from '../../../core/store/ids.js';
import { invalidAccount, requireName } from '../../../data/credentials/account-check.js';
import type { Caller } from '../../../data/caller.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { SETTINGS, type Settings } from '../../../settings/settings.js';
import { TokenError } from '../token-signer.js';
import { type TokenPair, Tokens } from '../tokens.js';
import { type Account, Accounts } from './accounts.js';

function required(body: JsonObject, field: string): string {
  const value = fieldOf(body, field);
  if (typeof value === 'string' && value !== '') return value;
  throw invalidAccount(`The field ${field} is required`);
}

function replyOf(...entries: [string, Json][]): Reply {
  return new Reply(200, new Content(objectFrom(entries), 'login'));
}

/**
 * The account routes that are compatible with json-data-server. A name sent in the `id` field is the account's id. A
 * name sent in any other field is its `username`.
 */
@Injectable()
export class NameRoutes {
  readonly #settings: Settings['Accounts'];

  constructor(
    private readonly accounts: Accounts,
    private readonly tokens: Tokens,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#settings = settings.Accounts;
  }

  async register(body: JsonObject, by: Caller): Promise<Reply> {
    const { Password } = this.#settings.RequestFields;
    const { field, name, storedIn } = this.#nameIn(body);
    const password = required(body, Password);
    requireName(name, this.#settings.NamePattern);
    if (await this.accounts.find(storedIn, name, by)) throw invalidAccount('User already exists');
    const others = Object.entries(body).filter(([key]) => key !== field && key !== Password);
    const value = objectFrom([[storedIn[0]!, body[field]!], ...others, ['password', password]]);
    const { caller } = await this.accounts.register(
      by,
      value,
      storedIn[0] === this.accounts.idField ? name : undefined,
    );
    return this.#pair(await this.tokens.issue(caller));
  }

  async login(body: JsonObject, by: Caller): Promise<Reply> {
    return this.#pair(await this.tokens.issue((await this.#logIn(body, by)).caller));
  }

  async refresh(body: JsonObject, by: Caller): Promise<Reply> {
    const refreshing = this.tokens.refresh(
      required(body, this.#settings.RequestFields.RefreshToken),
      by,
      await this.#namedCaller(body, by),
    );
    return this.#pair(
      await refreshing.catch((error: unknown) =>
        Promise.reject(error instanceof TokenError ? invalidAccount(error.reason) : error),
      ),
    );
  }

  async password(body: JsonObject, by: Caller): Promise<Reply> {
    const account = await this.#logIn(body, by);
    await this.accounts.changePassword(account, required(body, this.#settings.RequestFields.NewPassword));
    return this.#pair(await this.tokens.issue(account.caller));
  }

  async check(body: JsonObject, by: Caller): Promise<Reply> {
    const { Valid, Reason } = this.#settings.ResponseFields;
    try {
      await this.tokens.authenticate(
        required(body, this.#settings.RequestFields.AccessToken),
        by,
        await this.#namedCaller(body, by),
      );
      return replyOf([Valid, true]);
    } catch (error) {
      if (error instanceof TokenError) return replyOf([Valid, false], [Reason, error.reason]);
      throw error;
    }
  }

  #nameIn(body: JsonObject): { field: string; name: string; storedIn: string[] } {
    const fields = this.#settings.RequestFields.Name;
    const field = fields.find((each) => idTextOf(body, each));
    if (field === undefined) throw invalidAccount(`The field ${fields.join(' or ')} is required`);
    const places = [this.accounts.idField, 'username'];
    return {
      field,
      name: idTextOf(body, field)!,
      storedIn: field === 'id' || field === places[0] ? places : places.toReversed(),
    };
  }

  #logIn(body: JsonObject, by: Caller): Promise<Account> {
    const { name, storedIn } = this.#nameIn(body);
    return this.accounts.logIn(storedIn, name, required(body, this.#settings.RequestFields.Password), by);
  }

  /** The token identifies its user, so the name is optional. If a name is given, it must match the token. */
  async #namedCaller(body: JsonObject, by: Caller): Promise<Caller | undefined> {
    if (!this.#settings.RequestFields.Name.some((field) => idTextOf(body, field))) return undefined;
    const { name, storedIn } = this.#nameIn(body);
    return (await this.accounts.find(storedIn, name, by))?.caller ?? { kind: 'anonymous', name, roles: [] };
  }

  #pair({ access_token, refresh_token }: TokenPair): Reply {
    const { AccessToken, RefreshToken } = this.#settings.ResponseFields;
    return replyOf([AccessToken, access_token], [RefreshToken, refresh_token]);
  }
}
