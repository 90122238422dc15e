import { hash, randomUUID } from 'node:crypto';
import { Inject, Injectable, Optional } from '@nestjs/common';
import { type Caller, createUnauthenticatedError, type Scope } from '../../data/caller.js';
import type { AuthSession } from '../../http/authenticator.js';
import { MAX_TIMER_MS } from '../../settings/schema-builders.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { AccountService } from './accounts/account.service.js';
import { OperatorService } from './operator.service.js';
import { nowInSeconds, type RevocationReason, RevocationService, type TokenIds } from './revocation.service.js';
import { type Claims, TokenError, TokenSigningService, type TokenUse } from './token-signing.service.js';

export type TokenPair = {
  readonly access_token: string;
  readonly token_type: 'Bearer';
  readonly expires_in: number;
  readonly refresh_token: string;
  /** `scope` and `id_token` are sent only with OpenID Connect. */
  readonly scope?: string;
  readonly id_token?: string;
};

/** The claims of a verified token, with the sandbox in which it was verified. */
export interface VerifiedClaims extends Claims, Scope {
  readonly sid: string;
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/**
 * Whether this server issued a token. A user's test can also sign tokens with `Authentication.Secret`, for any user
 * name. This server's tokens have UUIDs in `sid` (session id) and `jti` (token id).
 */
function isIssuedByServer({ sid = '', jti = '' }: Claims): boolean {
  return UUID.test(sid) && UUID.test(jti);
}

function getSessionId({ sid, jti }: Claims, token: string): string {
  return String(sid ?? jti ?? hash('sha256', token));
}

/**
 * Returns the values to look up in the revocation list. For a token other than an access token, that is only the
 * session id, because `redeem` checks the token's own id.
 */
function toTokenIds(use: TokenUse, { sid, jti, iat, iat_ms }: VerifiedClaims): TokenIds {
  if (use !== 'access') return { sid, jti: undefined, issuedAtMs: undefined };
  return {
    sid,
    jti: jti === undefined ? undefined : String(jti),
    issuedAtMs: iat_ms ?? (iat === undefined ? undefined : iat * 1000),
  };
}

function createRevocationError(revocation: RevocationReason): TokenError {
  // Clients of json-data-server recognise an expired token by the JWT library's exact message, "jwt expired".
  return revocation === 'expired'
    ? new TokenError('has expired', 'jwt expired')
    : new TokenError(`has been ${revocation}`);
}

export function toCaller({ sub: name, roles = [], epoch, sandbox }: VerifiedClaims): Caller {
  return { kind: epoch === undefined ? 'operator' : 'account', name, roles, sandbox };
}

/**
 * Issues, verifies, refreshes and revokes tokens. An account's token has the claim `epoch`, and an operator's token has
 * the claim `login`. Both claims change with the user's password, so a password change invalidates the token.
 */
@Injectable()
export class TokenService {
  constructor(
    private readonly signingService: TokenSigningService,
    private readonly revocationService: RevocationService,
    private readonly operatorService: OperatorService,
    @Inject(SETTINGS) private readonly settings: Settings,
    @Optional() private readonly accountService?: AccountService,
  ) {}

  /**
   * Issues an access token and a refresh token. Pass the session id `sid` to continue an existing login. `openIdClaims`
   * holds the extra claims of each token in an OpenID Connect login, whose access token is signed with the private key.
   */
  async issue(
    caller: Caller,
    sid: string = randomUUID(),
    openIdClaims?: Record<'access' | 'refresh', object>,
  ): Promise<TokenPair> {
    const { TokenLifetimeSeconds, RefreshLifetimeSeconds } = this.settings.Authentication;
    const accessClaims = await this.#buildClaims(caller, sid, TokenLifetimeSeconds);
    return {
      access_token: await (openIdClaims
        ? this.signingService.signWithPrivateKey('access', { ...openIdClaims.access, ...accessClaims })
        : this.signingService.sign('access', accessClaims)),
      token_type: 'Bearer',
      expires_in: TokenLifetimeSeconds,
      refresh_token: await this.sign('refresh', caller, sid, RefreshLifetimeSeconds, openIdClaims?.refresh),
    };
  }

  async sign(
    use: TokenUse,
    caller: Caller,
    sid: string,
    lifetimeSeconds: number,
    extraClaims?: object,
  ): Promise<string> {
    return this.signingService.sign(use, {
      ...extraClaims,
      ...(await this.#buildClaims(caller, sid, lifetimeSeconds)),
    });
  }

  /** Issues an access token without a refresh token. It has its own lifetime, `Accounts.TokenLifetimeSeconds`. */
  issueAccessToken(caller: Caller): Promise<string> {
    return this.sign('access', caller, randomUUID(), this.settings.Accounts.TokenLifetimeSeconds);
  }

  /** Throws a `TokenError` if the token is invalid, or does not belong to the expected caller. */
  async refresh(token: string, scope: Scope, expectedCaller?: Caller): Promise<TokenPair> {
    const claims = await this.verify('refresh', token, scope, expectedCaller);
    // An OpenID Connect refresh token has the claim `grant`, and is valid only for the client that it was issued to.
    // This method cannot check the client, so it rejects such a token.
    if ('grant' in claims && this.settings.OpenId.Enabled)
      throw new TokenError('is of OpenID Connect, and works only at the token route');
    return this.issue(await this.redeem(claims), claims.sid);
  }

  /**
   * Revokes a single-use token (a refresh token or an authorization code), and returns its user. Throws a `TokenError`
   * if the token has been used before.
   */
  async redeem(claims: VerifiedClaims): Promise<Caller> {
    const caller = claims.epoch === undefined ? this.operatorService.findByName(claims.sub) : toCaller(claims);
    if (!caller) throw new TokenError('is of a user who no longer exists');
    if (await this.revoke(claims)) return caller;
    throw new TokenError('has been used, and works only once');
  }

  /**
   * Revokes one token by its `jti`, and not the rest of its login. For a token without a `jti`, it revokes the session
   * id instead. Returns false if the token was already revoked.
   */
  revoke(claims: VerifiedClaims): Promise<boolean> {
    const until = claims.exp + this.settings.Accounts.ClockToleranceSeconds;
    return this.revocationService.revoke(String(claims.jti ?? claims.sid), until, claims);
  }

  /** Revokes all tokens of a login. The revocation is kept until every one of them has expired. */
  async endLogin({ sid, exp, sandbox }: Pick<VerifiedClaims, 'sid' | 'exp' | 'sandbox'>): Promise<void> {
    const { TokenLifetimeSeconds, RefreshLifetimeSeconds } = this.settings.Authentication;
    const lastExpiry = Math.max(exp, nowInSeconds() + Math.max(TokenLifetimeSeconds, RefreshLifetimeSeconds));
    await this.revocationService.revoke(sid, lastExpiry + this.settings.Accounts.ClockToleranceSeconds, { sandbox });
  }

  /** Throws a `TokenError` if the token is invalid, or does not belong to the expected caller. */
  async authenticate(token: string, scope: Scope, expectedCaller?: Caller): Promise<AuthSession> {
    const claims = await this.verify('access', token, scope, expectedCaller);
    return { caller: toCaller(claims), watch: (onEnd) => this.#watchForInvalidation(claims, onEnd) };
  }

  /** Ends the login of an access token, even an expired one. Does nothing if the token is invalid in any other way. */
  async endLoginByToken(token: string, { sandbox }: Scope): Promise<void> {
    const claims = await this.signingService.readIgnoringExpiry('access', token);
    if (claims) await this.endLogin({ sid: getSessionId(claims, token), exp: claims.exp, sandbox });
  }

  /** Ends the login of an access token. Throws a 401 if the token is missing or invalid. */
  async logOut(token: string | undefined, scope: Scope): Promise<void> {
    // Logout needs a token, so the 401 asks for one regardless of the configured scheme.
    const tokenSchemeSettings: Settings = {
      ...this.settings,
      Authentication: { ...this.settings.Authentication, AuthenticationType: 'token' },
    };
    if (!token) throw createUnauthenticatedError(tokenSchemeSettings);
    const claims = await this.verify('access', token, scope).catch((error: unknown) => {
      throw error instanceof TokenError ? createUnauthenticatedError(tokenSchemeSettings, error.clientMessage) : error;
    });
    await this.endLogin(claims);
  }

  /**
   * Returns a value that changes with the caller's password. Returns undefined for an anonymous caller, and for a name
   * that exists only in a token that a test has signed.
   */
  async getLoginFingerprint({ kind, name, sandbox }: Caller): Promise<string | undefined> {
    if (kind === 'account') return (await this.#getAccountClaims(name, { sandbox })).epoch;
    return kind === 'operator' ? this.#getOperatorFingerprint(name) : undefined;
  }

  /** Whether `fingerprint`, an earlier result of `getLoginFingerprint`, still matches the caller's password. */
  async matchesLoginFingerprint({ kind, name, sandbox }: Caller, fingerprint: string): Promise<boolean> {
    if (kind === 'account') return (await this.accountService?.isCurrentEpoch(name, fingerprint, { sandbox })) ?? false;
    return fingerprint === (await this.#getOperatorFingerprint(name));
  }

  async #buildClaims(caller: Caller, sid: string, lifetimeSeconds: number): Promise<Claims> {
    const { kind, name: sub, roles, sandbox } = caller;
    await this.signingService.checkForNewSecret();
    const identityClaims =
      kind === 'account'
        ? await this.#getAccountClaims(sub, { sandbox })
        : { login: await this.#getOperatorFingerprint(sub) };
    const iat = nowInSeconds();
    const exp = iat + lifetimeSeconds;
    return { sub, jti: randomUUID(), sid, iat, iat_ms: Date.now(), exp, roles, ...identityClaims };
  }

  /** Throws a `TokenError` if the token is invalid, or does not belong to the expected caller. */
  async verify(use: TokenUse, token: string, scope: Scope, expectedCaller?: Caller): Promise<VerifiedClaims> {
    const signedClaims = await this.signingService.verify(use, token);
    const claims = { ...signedClaims, sid: getSessionId(signedClaims, token), sandbox: scope.sandbox };
    const { sub, epoch } = claims;
    if (expectedCaller && (expectedCaller.name !== sub || expectedCaller.kind !== toCaller(claims).kind))
      throw new TokenError("is another user's");
    const revocation = await this.revocationService.findRevocation(toTokenIds(use, claims), scope);
    if (revocation) throw createRevocationError(revocation);
    if (epoch !== undefined && !(await this.accountService?.isCurrentEpoch(sub, epoch, scope)))
      throw new TokenError('has ended, with its account or its password');
    return epoch === undefined && isIssuedByServer(signedClaims) ? this.#verifyOperator(claims) : claims;
  }

  #getAccountClaims(id: string, scope: Scope): Promise<Partial<Claims>> {
    if (!this.accountService) throw new Error('An account has logged in, but accounts are not enabled.');
    return this.accountService.getClaims(id, scope);
  }

  /** Returns undefined if the settings have no operator of this name. */
  async #getOperatorFingerprint(name: string): Promise<string | undefined> {
    const digest = this.operatorService.getLoginDigest(name);
    return digest && this.signingService.computeFingerprint(digest);
  }

  /**
   * Checks an operator's token against the settings, which may have changed since it was issued. It drops the roles
   * that the operator has lost.
   */
  async #verifyOperator(claims: VerifiedClaims): Promise<VerifiedClaims> {
    const { sub, login, roles = [] } = claims;
    const currentFingerprint = await this.#getOperatorFingerprint(sub);
    if (currentFingerprint === undefined) throw new TokenError('is of a user who no longer exists');
    if (login !== undefined && login !== currentFingerprint)
      throw new TokenError("has ended, with its user's password");
    return { ...claims, roles: roles.filter((role) => this.operatorService.hasRole(sub, role)) };
  }

  #watchForInvalidation(claims: VerifiedClaims, onEnd: (reason: string) => void): () => void {
    const { sub, exp, epoch, sandbox } = claims;
    const ids = toTokenIds('access', claims);
    let timer: NodeJS.Timeout;
    const scheduleExpiry = (): void => {
      const remainingMs = (exp + this.settings.Accounts.ClockToleranceSeconds) * 1000 - Date.now();
      // A timer cannot wait longer than `MAX_TIMER_MS`.
      if (remainingMs > MAX_TIMER_MS) timer = setTimeout(scheduleExpiry, MAX_TIMER_MS);
      else timer = setTimeout(onEnd, Math.max(0, remainingMs), 'The token has expired.');
    };
    const onRevocation = (revocation: RevocationReason): void => onEnd(createRevocationError(revocation).clientMessage);
    const onEpochEnd = (): void => onEnd('The token has ended, with its account or its password.');
    scheduleExpiry();
    const unwatchRevocations = this.revocationService.watch(ids, { sandbox }, onRevocation);
    const unwatchAccount =
      epoch === undefined ? undefined : this.accountService?.watch(sub, epoch, { sandbox }, onEpochEnd);
    // A logout may have happened after the token was verified.
    this.revocationService.findRevocation(ids, { sandbox }).then(
      (revocation) => revocation && onRevocation(revocation),
      () => onRevocation('logged out'),
    );
    return () => {
      clearTimeout(timer);
      unwatchRevocations();
      unwatchAccount?.();
    };
  }
}
