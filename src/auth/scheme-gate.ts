import { Inject, Injectable } from '@nestjs/common';
import { ANONYMOUS, type Caller, unauthenticated } from '../data/caller.js';
import { Door } from '../data/door.js';
import { type Credentials, type Gate, lastingPass, type Pass } from '../http/gate.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { loginInBasic, secretIn } from './authorization.js';
import { Operators } from './operators.js';
import { Tokens } from './tokens.js';

/** Checks credentials by the configured scheme. Those of another scheme count as none. */
@Injectable()
export class SchemeGate implements Gate {
  constructor(
    private readonly operators: Operators,
    private readonly tokens: Tokens,
    private readonly door: Door,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async admit(credentials: Credentials): Promise<Pass> {
    const pass = (await this.#passFor(credentials)) ?? lastingPass(ANONYMOUS);
    this.door.requireEntry(pass.caller);
    return pass;
  }

  async #passFor({ authorization, apiKey, token }: Credentials): Promise<Pass | undefined> {
    const scheme = this.settings.Authentication.AuthenticationType;
    if (scheme === 'apikey') {
      const key = apiKey ?? token;
      return key ? this.#passOf(this.operators.withKey(key), 'The API key is wrong.') : undefined;
    }
    const name = scheme === 'token' ? 'bearer' : 'basic';
    const secret = secretIn(authorization, name) ?? secretIn(token, name) ?? token;
    if (!secret) return undefined;
    if (scheme === 'token') return this.tokens.passFor(secret);
    const login = loginInBasic(secret);
    if (!login) throw unauthenticated(this.settings, 'Basic credentials are the Base64 of NAME:PASSWORD.');
    return this.#passOf(this.operators.withLogin(login), 'The user name or password is wrong.');
  }

  #passOf(caller: Caller | undefined, flaw: string): Pass {
    if (caller) return lastingPass(caller);
    throw unauthenticated(this.settings, flaw);
  }
}
