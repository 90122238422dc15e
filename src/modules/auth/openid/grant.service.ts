import { hash, randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { Caller, Scope } from '../../../data/caller.js';
import { SandboxService } from '../../../data/sandbox.service.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { requireValidName } from '../../../http/sandbox.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import {
  createInvalidClientProblem,
  createOAuthProblem,
  type OAuthFields,
  getOptionalField,
  listClientLogins,
  type OpenIdGrants,
  requireField,
} from '../oauth-request.js';
import { nowInSeconds } from '../revocation.service.js';
import { TokenError, TokenSigningService, type TokenUse } from '../token-signing.service.js';
import { type TokenPair, TokenService, type VerifiedClaims } from '../token.service.js';
import { checkVerifier, readScope } from './authorization-request.js';
import { ClientService } from './client.service.js';
import { IssuerService } from './issuer.service.js';

const CODE_LIFETIME_SECONDS = 60;
/** The `aud` claim of an access token if `OpenId.Audience` is not set and the token request names no client. */
const DEFAULT_AUDIENCE = 'fake-server';

/** What a user has granted to a client. It is stored in the authorization code, and then in each refresh token. */
export interface Grant {
  readonly issuer: string;
  readonly clientId: string | undefined;
  /** The OAuth scopes, separated by spaces. They are unrelated to the type `Scope`, which selects a sandbox. */
  readonly scope: string;
  /** When the user last gave a password, in seconds since 1970. */
  readonly authTime: number;
}

/** The claims of an authorization code that come from the authorization request. */
interface CodeContent {
  readonly grant: Grant;
  readonly redirectUri: string;
  readonly nonce: string | undefined;
  /** The PKCE challenge in its S256 form. The SHA-256 hash of the client's `code_verifier` must equal it. */
  readonly hashedChallenge: string | undefined;
}

/**
 * Issues authorization codes and OpenID Connect tokens. `TokenService` signs and verifies them like any other token.
 */
@Injectable()
export class GrantService implements OpenIdGrants {
  constructor(
    private readonly tokenService: TokenService,
    private readonly signingService: TokenSigningService,
    private readonly clientService: ClientService,
    private readonly issuerService: IssuerService,
    private readonly sandboxService: SandboxService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** A code is a signed token, so any replica can redeem it. `sid` is the session id of the login. */
  createCode(caller: Caller, sid: string, content: CodeContent): Promise<string> {
    return this.tokenService.sign('code', caller, sid, CODE_LIFETIME_SECONDS, { ...content, sandbox: caller.sandbox });
  }

  /** Issues the tokens of a `password` or `client_credentials` grant, whose credentials have already been checked. */
  issue(caller: Caller, request: PlainRequest, fields: OAuthFields): Promise<TokenPair> {
    // With `client_credentials`, the client id and secret are a user's name and password, which the token route has
    // already checked. They are not looked up in `OpenId.Clients`.
    const isClientCredentialsGrant = getOptionalField(fields, 'grant_type') === 'client_credentials';
    return this.#issueTokens({ ...caller, sandbox: request.caller.sandbox }, randomUUID(), {
      issuer: this.issuerService.getIssuer(request),
      clientId: isClientCredentialsGrant ? undefined : this.clientService.authenticate(request, fields),
      scope: readScope(fields),
      authTime: nowInSeconds(),
    });
  }

  async exchangeCode(request: PlainRequest, fields: OAuthFields): Promise<TokenPair> {
    const code = requireField(fields, 'code');
    if (listClientLogins(request, fields).length === 0)
      throw createInvalidClientProblem(request, 'The field client_id is missing.');
    const claims = (await this.verify('code', code, request.caller)) as VerifiedClaims & CodeContent;
    this.clientService.requireSameClient(request, fields, claims.grant.clientId);
    if (requireField(fields, 'redirect_uri') !== claims.redirectUri)
      throw createOAuthProblem('invalid_grant', 'The redirect_uri is not the one that the code was sent to.');
    checkVerifier(getOptionalField(fields, 'code_verifier'), claims.hashedChallenge);
    const caller = await this.tokenService.redeem(claims).catch(async (error: unknown) => {
      // RFC 6749, 4.1.2: a code that is used twice may be stolen, so revoke the tokens from its first use too.
      if (error instanceof TokenError) await this.tokenService.endLogin(claims);
      throw error;
    });
    return this.#issueTokens({ ...caller, sandbox: claims.sandbox }, claims.sid, claims.grant, { nonce: claims.nonce });
  }

  async refresh(request: PlainRequest, fields: OAuthFields): Promise<TokenPair> {
    const claims: VerifiedClaims & { grant?: Grant } = await this.verify(
      'refresh',
      requireField(fields, 'refresh_token'),
      request.caller,
    );
    const { grant, sid, sandbox } = claims;
    // A token from an account route has no grant.
    if (!grant) return this.tokenService.issue(await this.tokenService.redeem(claims), sid);
    this.clientService.requireSameClient(request, fields, grant.clientId);
    const scope = getOptionalField(fields, 'scope') ?? grant.scope;
    if (!scope.split(' ').every((name) => grant.scope.split(' ').includes(name)))
      throw createOAuthProblem('invalid_scope', 'A refresh cannot ask for a wider scope than the login did.');
    return this.#issueTokens({ ...(await this.tokenService.redeem(claims)), sandbox }, sid, grant, { scope });
  }

  /**
   * Verifies a token in the sandbox that the request names, or else in the sandbox that the token was issued in,
   * because an OpenID client library sends no sandbox header or cookie. An authorization code is always verified in the
   * sandbox that it was issued in.
   */
  async verify(use: TokenUse, token: string, { sandbox: requestSandbox }: Scope): Promise<VerifiedClaims> {
    const { sandbox: tokenSandbox } = (await this.signingService.verify(use, token)) as Scope;
    const sandbox = use === 'code' ? tokenSandbox : (requestSandbox ?? tokenSandbox);
    if (sandbox !== undefined) await this.sandboxService.enter(requireValidName(String(sandbox), 'sandbox'));
    return this.tokenService.verify(use, token, { sandbox });
  }

  async #issueTokens(
    caller: Caller,
    sid: string,
    grant: Grant,
    { nonce, scope = grant.scope }: { nonce?: string | undefined; scope?: string } = {},
  ): Promise<TokenPair> {
    const { OpenId, Authentication } = this.settings;
    const { issuer: iss, clientId, authTime } = grant;
    const { sandbox } = caller;

    const commonClaims = { ...(await this.issuerService.getUserClaims(caller)), iss, auth_time: authTime, sandbox };
    const pair = await this.tokenService.issue(caller, sid, {
      access: {
        ...commonClaims,
        aud: OpenId.Audience ?? clientId ?? DEFAULT_AUDIENCE,
        client_id: clientId,
        scope: scope || undefined,
      },
      refresh: { grant, sandbox },
    });
    const tokens = { ...pair, ...(scope && { scope }) };
    if (clientId === undefined || !scope.split(' ').includes('openid')) return tokens;
    const iat = nowInSeconds();
    const idClaims = {
      ...commonClaims,
      aud: clientId,
      iat,
      exp: iat + Authentication.TokenLifetimeSeconds,
      sid,
      nonce,
      // OpenID Connect Core, 3.1.3.6: the left half of the access token's hash.
      at_hash: hash('sha256', pair.access_token, 'buffer').subarray(0, 16).toString('base64url'),
    };
    return { ...tokens, id_token: await this.signingService.signWithPrivateKey('id', idClaims) };
  }
}
