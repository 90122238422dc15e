import { Inject, Injectable } from '@nestjs/common';
import { ANONYMOUS, type Caller, unauthenticated } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { type Credentials, Authenticator, createLastingSession, type AuthSession } from '../../http/authenticator.js';
import { schemesOf, SETTINGS, type Settings } from '../../settings/settings.js';
import { loginInBasic, secretIn } from './authorization.js';
import { Operators } from './operators.js';
import { TokenError, TokenSigner } from './token-signer.js';
import { Tokens } from './tokens.js';

const CREDENTIAL_NAMES = new Set(['authorization', 'x-api-key', 'access_token']);
const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

function flawed(flaw: string): AuthSession {
  return createLastingSession({ ...ANONYMOUS, flaw });
}

function passOf(caller: Caller | undefined, flaw: string): AuthSession {
  return caller ? createLastingSession(caller) : flawed(flaw);
}

/** Checks tokens, Basic credentials and API keys. It ignores credentials of a scheme that is not enabled. */
@Injectable()
export class CredentialsAuthenticator extends Authenticator {
  readonly #takes: ReturnType<typeof schemesOf>;

  /** The first two parameters must match those of `Authenticator`, because Nest applies its `@Inject` here too. */
  constructor(
    dataService: DataService,
    @Inject(SETTINGS) settings: Settings,
    private readonly operators: Operators,
    private readonly tokens: Tokens,
    private readonly signer: TokenSigner,
  ) {
    super(dataService, settings);
    this.#takes = schemesOf(settings);
  }

  /** The header may carry a proxied backend's credentials, so check the value. An expired token counts as ours. */
  override async isOwnCredential(name: string, value: string): Promise<boolean> {
    if (!CREDENTIAL_NAMES.has(name)) return false;
    const secret = secretIn(value, 'bearer') ?? secretIn(value, 'basic') ?? value;
    if (this.#takes.token && JWT.test(secret) && (await this.signer.hasSigned(secret))) return true;
    const login = loginInBasic(secret);
    return Boolean((login && this.operators.withLogin(login)) ?? (secret && this.operators.withKey(secret)));
  }

  override stampLogin(caller: Caller): Promise<string | undefined> {
    return this.tokens.stampLogin(caller);
  }

  override async requireCurrentLogin(caller: Caller, stamp: string): Promise<void> {
    if (!(await this.tokens.isCurrentLogin(caller, stamp)))
      throw unauthenticated(this.settings, 'The login has ended, with its user or its password.');
  }

  protected override async check({ authorization, apiKey, token: bare, sandbox }: Credentials): Promise<AuthSession> {
    const takes = this.#takes;
    const isBareToken = !(takes.basic || takes.apikey) || JWT.test(bare ?? '');
    const token =
      takes.token && (secretIn(authorization, 'bearer') ?? secretIn(bare, 'bearer') ?? (isBareToken && bare));
    if (token)
      return this.tokens
        .authenticate(token, { sandbox })
        .catch((error: unknown) => (error instanceof TokenError ? flawed(error.sentence) : Promise.reject(error)));

    const isBareKey = takes.apikey && (!takes.basic || !loginInBasic(bare ?? ''));
    const basic = takes.basic && (secretIn(authorization, 'basic') ?? secretIn(bare, 'basic') ?? (!isBareKey && bare));
    if (basic) {
      const login = loginInBasic(basic);
      return login
        ? passOf(this.operators.withLogin(login), 'The user name or password is wrong.')
        : flawed('Basic credentials are the Base64 of NAME:PASSWORD.');
    }
    const key = takes.apikey && (apiKey ?? bare);
    return key ? passOf(this.operators.withKey(key), 'The API key is wrong.') : createLastingSession(ANONYMOUS);
  }
}
