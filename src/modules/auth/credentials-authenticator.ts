import { Inject, Injectable } from '@nestjs/common';
import { ANONYMOUS, type Caller, createUnauthenticatedError, SERVER_CALLER } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Authenticator, type AuthSession, createPermanentSession, type Credentials } from '../../http/authenticator.js';
import { getAuthSchemes, type Settings, SETTINGS } from '../../settings/settings.js';
import { decodeBasicLogin, parseAuthorization, WRONG_LOGIN_MESSAGE } from './authorization.js';
import { OperatorService } from './operator.service.js';
import { SessionCookieService } from './session-cookie.service.js';
import { TokenError, TokenSigningService } from './token-signing.service.js';
import { TokenService } from './token.service.js';

/** The headers and the query parameter that can carry credentials. */
const CREDENTIAL_NAMES = new Set(['authorization', 'x-api-key', 'access_token']);
const JWT_PATTERN = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** Wrong credentials give an anonymous session. `authError` is reported later, if the request needs a login. */
function createRejectedSession(authError: string): AuthSession {
  return createPermanentSession({ ...ANONYMOUS, authError });
}

function createSessionOrRejectedSession(caller: Caller | undefined, authError: string): AuthSession {
  return caller ? createPermanentSession(caller) : createRejectedSession(authError);
}

/**
 * Checks tokens, Basic credentials and API keys, and ignores those of a scheme that is not enabled. If none of them
 * applies, it checks the token in the session cookie.
 */
@Injectable()
export class CredentialsAuthenticator extends Authenticator {
  readonly #schemes: ReturnType<typeof getAuthSchemes>;

  /**
   * The first three parameters must match those of `Authenticator`, because this class inherits the `@Inject` metadata
   * of that constructor.
   */
  constructor(
    dataService: DataService,
    sandboxService: SandboxService,
    @Inject(SETTINGS) settings: Settings,
    private readonly operatorService: OperatorService,
    private readonly tokenService: TokenService,
    private readonly signingService: TokenSigningService,
    private readonly sessionCookie: SessionCookieService,
  ) {
    super(dataService, sandboxService, settings);
    this.#schemes = getAuthSchemes(settings);
  }

  /**
   * Whether a header or a query parameter holds one of this server's credentials, including an expired token. The name
   * alone does not tell, because the same header may carry the credentials for a proxied backend.
   */
  override async isOwnCredential(name: string, value: string): Promise<boolean> {
    if (!CREDENTIAL_NAMES.has(name)) return false;
    const secret = parseAuthorization(value, 'bearer') ?? parseAuthorization(value, 'basic') ?? value;
    if (this.#schemes.token && JWT_PATTERN.test(secret) && (await this.signingService.hasSigned(secret))) return true;
    const login = decodeBasicLogin(secret);
    return Boolean(
      (login && this.operatorService.findByLogin(login)) ?? (secret && this.operatorService.findByApiKey(secret)),
    );
  }

  override getLoginFingerprint(caller: Caller): Promise<string | undefined> {
    return this.tokenService.getLoginFingerprint(caller);
  }

  override async requireCurrentLogin(caller: Caller, fingerprint: string): Promise<void> {
    if (!(await this.tokenService.matchesLoginFingerprint(caller, fingerprint)))
      throw createUnauthenticatedError(this.settings, 'The login has ended, with its user or its password.');
  }

  protected override async verifyCredentials(credentials: Credentials): Promise<AuthSession> {
    const { authorization, apiKey, token: bareSecret = '', sandbox } = credentials;
    // The owner is the program that has started this server as a library. Its requests bypass the access rules.
    if (authorization === this.ownerAuthorization) return createPermanentSession(SERVER_CALLER);
    const schemes = this.#schemes;
    const findSecret = (scheme: 'bearer' | 'basic'): string | undefined =>
      parseAuthorization(authorization, scheme) ?? parseAuthorization(bareSecret, scheme);

    // A bare secret comes outside the `Authorization` header, as in `?access_token=`, and may lack `Bearer` or `Basic`.
    // If several schemes are enabled, the secret's form decides which one applies.
    const isBareToken = !(schemes.basic || schemes.apikey) || JWT_PATTERN.test(bareSecret);
    const token = findSecret('bearer') ?? (isBareToken ? bareSecret : '');
    if (schemes.token && token) return this.#checkToken(token, sandbox);

    const isBareLogin = !schemes.apikey || decodeBasicLogin(bareSecret) !== undefined;
    const encodedLogin = findSecret('basic') ?? (isBareLogin ? bareSecret : '');
    if (schemes.basic && encodedLogin) {
      const login = decodeBasicLogin(encodedLogin);
      if (!login) return createRejectedSession('Basic credentials are the Base64 of NAME:PASSWORD.');
      return createSessionOrRejectedSession(this.operatorService.findByLogin(login), WRONG_LOGIN_MESSAGE);
    }

    const key = apiKey ?? bareSecret;
    if (schemes.apikey && key)
      return createSessionOrRejectedSession(this.operatorService.findByApiKey(key), 'The API key is wrong.');
    const cookieToken = this.sessionCookie.readToken(credentials.headers);
    return cookieToken
      ? { ...(await this.#checkToken(cookieToken, sandbox)), isFromCookie: true }
      : createPermanentSession(ANONYMOUS);
  }

  #checkToken(token: string, sandbox: string | undefined): Promise<AuthSession> {
    return this.tokenService.authenticate(token, { sandbox }).catch((error: unknown) => {
      if (error instanceof TokenError) return createRejectedSession(error.clientMessage);
      throw error;
    });
  }
}
