import { Inject, Injectable } from '@nestjs/common';
import { ANONYMOUS, type Caller, unauthenticated } from '../data/caller.js';
import { Door } from '../data/door.js';
import { type Credentials, type Gate, lastingPass, type Pass } from '../http/gate.js';
import { givesTokens, SETTINGS, type Settings } from '../settings/settings.js';
import { loginInBasic, secretIn } from './authorization.js';
import { Operators } from './operators.js';
import { TokenFlaw } from './token-signer.js';
import { Tokens } from './tokens.js';

const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

function flawed(flaw: string): Pass {
  return lastingPass({ ...ANONYMOUS, flaw });
}

function passOf(caller: Caller | undefined, flaw: string): Pass {
  return caller ? lastingPass(caller) : flawed(flaw);
}

/** Checks credentials. Those of a scheme that is not on count as none. */
@Injectable()
export class SchemeGate implements Gate {
  readonly #takes: Readonly<Record<'token' | 'basic' | 'apikey', boolean>>;

  constructor(
    private readonly operators: Operators,
    private readonly tokens: Tokens,
    private readonly door: Door,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    // With accounts or rules alone no scheme has been chosen, and an operator may use any.
    const { Enabled, AuthenticationType: scheme, Users, ApiKey } = settings.Authentication;
    this.#takes = {
      token: givesTokens(settings),
      basic: Enabled ? scheme === 'basic' : Users.length > 0,
      apikey: Enabled ? scheme === 'apikey' : ApiKey !== '',
    };
  }

  async identify({ authorization, apiKey, token: bare }: Credentials): Promise<Pass> {
    const takes = this.#takes;
    const isBareToken = !(takes.basic || takes.apikey) || JWT.test(bare ?? '');
    const token =
      takes.token && (secretIn(authorization, 'bearer') ?? secretIn(bare, 'bearer') ?? (isBareToken && bare));
    if (token)
      return this.tokens
        .passFor(token)
        .catch((error: unknown) => (error instanceof TokenFlaw ? flawed(error.sentence) : Promise.reject(error)));

    const isBareKey = takes.apikey && (!takes.basic || !loginInBasic(bare ?? ''));
    const basic = takes.basic && (secretIn(authorization, 'basic') ?? secretIn(bare, 'basic') ?? (!isBareKey && bare));
    if (basic) {
      const login = loginInBasic(basic);
      return login
        ? passOf(this.operators.withLogin(login), 'The user name or password is wrong.')
        : flawed('Basic credentials are the Base64 of NAME:PASSWORD.');
    }
    const key = takes.apikey && (apiKey ?? bare);
    return key ? passOf(this.operators.withKey(key), 'The API key is wrong.') : lastingPass(ANONYMOUS);
  }

  async admit(credentials: Credentials): Promise<Pass> {
    const pass = await this.identify(credentials);
    if (pass.caller.flaw) throw unauthenticated(this.settings, pass.caller.flaw);
    this.door.requireEntry(pass.caller);
    return pass;
  }
}
