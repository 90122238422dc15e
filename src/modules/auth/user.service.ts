import { Inject, Injectable, Optional } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import { isObject, type JsonObject } from '../../core/json/value.js';
import type { Caller, Scope } from '../../data/caller.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { AccountService } from './accounts/account.service.js';
import type { Login } from './authorization.js';
import { OperatorService } from './operator.service.js';

/** Checks the password and provides the profile of a user, who is either an operator or an account. */
@Injectable()
export class UserService {
  constructor(
    private readonly operatorService: OperatorService,
    @Inject(SETTINGS) private readonly settings: Settings,
    @Optional() private readonly accountService?: AccountService,
  ) {}

  /** Tries each pair of name and password in order. Returns the first user that matches, or undefined. */
  async findByLogin(logins: readonly Login[], scope: Scope): Promise<Caller | undefined> {
    for (const login of logins) {
      const caller = this.operatorService.findByLogin(login) ?? (await this.#logInAccount(login, scope));
      if (caller) return caller;
    }
    return undefined;
  }

  /** Returns an account's item without its password, or an operator's name and `Claims`. */
  async getProfile(caller: Caller): Promise<JsonObject> {
    if (caller.kind === 'account') {
      const item = await this.accountService?.findItem(caller.name, caller);
      return isObject(item) ? item : {};
    }
    const { Claims } = this.settings.Authentication.Users.find(({ Username }) => Username === caller.name) ?? {};
    return { username: caller.name, ...Claims };
  }

  /**
   * Reads an account's roles again, because it may have lost one since its token was issued. An operator's roles were
   * already checked against the settings when the token was verified.
   */
  async getCurrentRoles(caller: Caller): Promise<readonly string[]> {
    return caller.kind === 'account'
      ? ((await this.accountService?.getClaims(caller.name, caller))?.roles ?? [])
      : caller.roles;
  }

  async #logInAccount([name, password]: Login, scope: Scope): Promise<Caller | undefined> {
    if (!this.accountService) return undefined;
    const nameFields = ['email', 'username', this.accountService.idField];
    try {
      return (await this.accountService.logIn(nameFields, name, password, scope)).caller;
    } catch (error) {
      // `logIn` reports an unknown account or a wrong password with a 400, as json-server-auth does.
      if (error instanceof Problem && error.status === 400) return undefined;
      throw error;
    }
  }
}
