import { Inject, Injectable } from '@nestjs/common';
import { getField, type Json, type JsonObject, buildObject } from '../../../core/json/value.js';
import { getItemId, type Id } from '../../../core/store/ids.js';
import { createInvalidAccountError, requireAccountName } from '../../../data/credentials/account-validator.js';
import type { Caller } from '../../../data/caller.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { SETTINGS, type Settings } from '../../../settings/settings.js';
import { TokenError } from '../token-signing.service.js';
import { type TokenPair, TokenService } from '../token.service.js';
import { type Account, AccountService } from './account.service.js';

/** The user name or account id that a request body gives. */
interface LoginName {
  /** The field of the request body that holds the name. */
  readonly bodyField: string;
  readonly name: string;
  /** The name as it was sent, which may be a number. */
  readonly sentName: Id;
  /** The account fields in which to look up the name. A new account stores the name in the first of them. */
  readonly accountFields: readonly [string, string];
}

function requireField(body: JsonObject, field: string): string {
  const value = getField(body, field);
  if (typeof value === 'string' && value !== '') return value;
  throw createInvalidAccountError(`The field ${field} is required`);
}

function buildReply(...entries: [string, Json][]): Reply {
  return new Reply(200, new Content(buildObject(entries), 'login'));
}

/**
 * Handles the account routes that are compatible with json-data-server. A name sent in `id`, or in the accounts' id
 * field, is stored as a new account's id. A name sent in any other field is stored as its `username`. A lookup tries
 * both the id and the `username`.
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
    const { bodyField, name, sentName, accountFields } = this.#requireLoginName(body);
    const password = requireField(body, Password);
    requireAccountName(name, this.#settings.NamePattern);
    if (await this.accountService.find(accountFields, name, requester))
      throw createInvalidAccountError('User already exists');
    const [nameField] = accountFields;
    const otherFields = Object.entries(body).filter(([key]) => key !== bodyField && key !== Password);
    const value = buildObject([[nameField, sentName], ...otherFields, ['password', password]]);
    const chosenId = nameField === this.accountService.idField ? name : undefined;
    const { caller } = await this.accountService.register(requester, value, chosenId);
    return this.#buildTokenReply(await this.tokenService.issue(caller));
  }

  async logIn(body: JsonObject, requester: Caller): Promise<Reply> {
    const { caller } = await this.#authenticate(body, requester);
    return this.#buildTokenReply(await this.tokenService.issue(caller));
  }

  async refresh(body: JsonObject, requester: Caller): Promise<Reply> {
    const token = requireField(body, this.#settings.RequestFields.RefreshToken);
    const expectedCaller = await this.#findExpectedCaller(body, requester);
    try {
      return this.#buildTokenReply(await this.tokenService.refresh(token, requester, expectedCaller));
    } catch (error) {
      throw error instanceof TokenError ? createInvalidAccountError(error.reason) : error;
    }
  }

  async changePassword(body: JsonObject, requester: Caller): Promise<Reply> {
    const account = await this.#authenticate(body, requester);
    await this.accountService.changePassword(account, requireField(body, this.#settings.RequestFields.NewPassword));
    return this.#buildTokenReply(await this.tokenService.issue(account.caller));
  }

  async checkToken(body: JsonObject, requester: Caller): Promise<Reply> {
    const { Valid, Reason } = this.#settings.ResponseFields;
    const token = requireField(body, this.#settings.RequestFields.AccessToken);
    try {
      await this.tokenService.authenticate(token, requester, await this.#findExpectedCaller(body, requester));
      return buildReply([Valid, true]);
    } catch (error) {
      if (error instanceof TokenError) return buildReply([Valid, false], [Reason, error.reason]);
      throw error;
    }
  }

  #findLoginName(body: JsonObject): LoginName | undefined {
    const { idField } = this.accountService;
    for (const bodyField of this.#settings.RequestFields.Name) {
      const sentName = getItemId(body, bodyField);
      if (sentName === undefined || sentName === '') continue;
      const isId = bodyField === 'id' || bodyField === idField;
      const accountFields: [string, string] = isId ? [idField, 'username'] : ['username', idField];
      return { bodyField, name: sentName.toString(), sentName, accountFields };
    }
    return undefined;
  }

  #requireLoginName(body: JsonObject): LoginName {
    const loginName = this.#findLoginName(body);
    if (loginName) return loginName;
    throw createInvalidAccountError(`The field ${this.#settings.RequestFields.Name.join(' or ')} is required`);
  }

  #authenticate(body: JsonObject, requester: Caller): Promise<Account> {
    const { name, accountFields } = this.#requireLoginName(body);
    const password = requireField(body, this.#settings.RequestFields.Password);
    return this.accountService.logIn(accountFields, name, password, requester);
  }

  /**
   * Returns the user that the token in the body must belong to, or undefined if the body names none. The token
   * identifies its user, so the name is optional.
   */
  async #findExpectedCaller(body: JsonObject, requester: Caller): Promise<Caller | undefined> {
    const loginName = this.#findLoginName(body);
    if (!loginName) return undefined;
    const { name, accountFields } = loginName;
    const account = await this.accountService.find(accountFields, name, requester);
    // For an unknown name, return an anonymous caller. No token belongs to such a caller, so the token is rejected.
    return account?.caller ?? { kind: 'anonymous', name, roles: [] };
  }

  #buildTokenReply({ access_token, refresh_token }: TokenPair): Reply {
    const { AccessToken, RefreshToken } = this.#settings.ResponseFields;
    return buildReply([AccessToken, access_token], [RefreshToken, refresh_token]);
  }
}
