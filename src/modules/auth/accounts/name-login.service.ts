import { Inject, Injectable } from '@nestjs/common';
import { getField, type Json, type JsonObject, buildObject } from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import { invalidAccount, requireName } from '../../../data/credentials/account-validator.js';
import type { Caller } from '../../../data/caller.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { SETTINGS, type Settings } from '../../../settings/settings.js';
import { TokenError } from '../token-signing.service.js';
import { type TokenPair, TokenService } from '../token.service.js';
import { type Account, AccountService } from './account.service.js';

function requireField(body: JsonObject, field: string): string {
  const value = getField(body, field);
  if (typeof value === 'string' && value !== '') return value;
  throw invalidAccount(`The field ${field} is required`);
}

function buildReply(...entries: [string, Json][]): Reply {
  return new Reply(200, new Content(buildObject(entries), 'login'));
}

/**
 * The account routes that are compatible with json-data-server. A name sent in the `id` field is the account's id. A
 * name sent in any other field is its `username`.
 */
@Injectable()
export class NameLoginService {
  readonly #settings: Settings['Accounts'];

  constructor(
    private readonly accountService: AccountService,
    private readonly tokenService: TokenService,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#settings = settings.Accounts;
  }

  async register(body: JsonObject, requester: Caller): Promise<Reply> {
    const { Password } = this.#settings.RequestFields;
    const { field, name, storedIn } = this.#parseName(body);
    const password = requireField(body, Password);
    requireName(name, this.#settings.NamePattern);
    if (await this.accountService.find(storedIn, name, requester)) throw invalidAccount('User already exists');
    const others = Object.entries(body).filter(([key]) => key !== field && key !== Password);
    const value = buildObject([[storedIn[0]!, body[field]!], ...others, ['password', password]]);
    const { caller } = await this.accountService.register(
      requester,
      value,
      storedIn[0] === this.accountService.idField ? name : undefined,
    );
    return this.#buildTokenReply(await this.tokenService.issue(caller));
  }

  async login(body: JsonObject, requester: Caller): Promise<Reply> {
    return this.#buildTokenReply(await this.tokenService.issue((await this.#logIn(body, requester)).caller));
  }

  async refresh(body: JsonObject, requester: Caller): Promise<Reply> {
    const refreshing = this.tokenService.refresh(
      requireField(body, this.#settings.RequestFields.RefreshToken),
      requester,
      await this.#findExpectedCaller(body, requester),
    );
    return this.#buildTokenReply(
      await refreshing.catch((error: unknown) =>
        Promise.reject(error instanceof TokenError ? invalidAccount(error.reason) : error),
      ),
    );
  }

  async password(body: JsonObject, requester: Caller): Promise<Reply> {
    const account = await this.#logIn(body, requester);
    await this.accountService.changePassword(account, requireField(body, this.#settings.RequestFields.NewPassword));
    return this.#buildTokenReply(await this.tokenService.issue(account.caller));
  }

  async check(body: JsonObject, requester: Caller): Promise<Reply> {
    const { Valid, Reason } = this.#settings.ResponseFields;
    try {
      await this.tokenService.authenticate(
        requireField(body, this.#settings.RequestFields.AccessToken),
        requester,
        await this.#findExpectedCaller(body, requester),
      );
      return buildReply([Valid, true]);
    } catch (error) {
      if (error instanceof TokenError) return buildReply([Valid, false], [Reason, error.reason]);
      throw error;
    }
  }

  #parseName(body: JsonObject): { field: string; name: string; storedIn: string[] } {
    const fields = this.#settings.RequestFields.Name;
    const field = fields.find((each) => getIdText(body, each));
    if (field === undefined) throw invalidAccount(`The field ${fields.join(' or ')} is required`);
    const accountFields = [this.accountService.idField, 'username'];
    return {
      field,
      name: getIdText(body, field)!,
      storedIn: field === 'id' || field === accountFields[0] ? accountFields : accountFields.toReversed(),
    };
  }

  #logIn(body: JsonObject, requester: Caller): Promise<Account> {
    const { name, storedIn } = this.#parseName(body);
    return this.accountService.logIn(
      storedIn,
      name,
      requireField(body, this.#settings.RequestFields.Password),
      requester,
    );
  }

  /** The token identifies its user, so the name is optional. If a name is given, it must match the token. */
  async #findExpectedCaller(body: JsonObject, requester: Caller): Promise<Caller | undefined> {
    if (!this.#settings.RequestFields.Name.some((field) => getIdText(body, field))) return undefined;
    const { name, storedIn } = this.#parseName(body);
    return (
      (await this.accountService.find(storedIn, name, requester))?.caller ?? { kind: 'anonymous', name, roles: [] }
    );
  }

  #buildTokenReply({ access_token, refresh_token }: TokenPair): Reply {
    const { AccessToken, RefreshToken } = this.#settings.ResponseFields;
    return buildReply([AccessToken, access_token], [RefreshToken, refresh_token]);
  }
}
