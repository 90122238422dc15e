import { Controller, Get, Post, UseFilters } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { asText } from '../../../core/json/stringify.js';
import { CHALLENGES } from '../../../data/caller.js';
import { PlainReq } from '../../../http/decorators/param.decorators.js';
import { Public, Simulated } from '../../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { createUncachedReply, Reply } from '../../../http/reply/reply.js';
import { parseAuthorization } from '../authorization.js';
import { NO_CACHE_HEADERS, OAuthErrorFilter } from '../oauth-error.filter.js';
import { readFields, requireField } from '../oauth-request.js';
import { ignoreTokenError, TokenError, TokenSigningService, type TokenUse } from '../token-signing.service.js';
import { toCaller, TokenService, type VerifiedClaims } from '../token.service.js';
import { ClientService } from './client.service.js';
import { type Grant, GrantService } from './grant.service.js';
import { IssuerService } from './issuer.service.js';

/** The OpenID endpoints for the public keys, the user's claims, and the revocation of a token. */
@Controller()
@Public()
export class OpenIdController {
  constructor(
    private readonly clientService: ClientService,
    private readonly grantService: GrantService,
    private readonly issuerService: IssuerService,
    private readonly signingService: TokenSigningService,
    private readonly tokenService: TokenService,
  ) {}

  @Get('jwks')
  async listKeys(): Promise<Reply> {
    return createUncachedReply({ keys: [await this.signingService.getPublicJwk()] }, 'keys');
  }

  @Post('userinfo')
  @Simulated()
  describeUserByPost(@PlainReq() request: PlainRequest): Promise<Reply> {
    return this.describeUser(request);
  }

  @Get('userinfo')
  @Simulated()
  async describeUser(@PlainReq() { headers, body, caller }: PlainRequest): Promise<Reply> {
    const [token, ...extraTokens] = [
      parseAuthorization(headers.authorization, 'bearer') ?? [],
      (await readFields(body)).get('access_token') ?? [],
    ]
      .flat()
      .map(asText);
    if (extraTokens.length > 0)
      throw new Problem('bad_request', 'Send one access token.', {
        headers: { 'WWW-Authenticate': `${CHALLENGES.token}, error="invalid_request"` },
      });
    const unauthenticatedError = (detail: string, challenge: string): Problem =>
      new Problem('unauthenticated', detail, { headers: { 'WWW-Authenticate': challenge } });
    if (token === undefined)
      throw unauthenticatedError('Send an access token as Authorization: Bearer TOKEN.', CHALLENGES.token);
    const claims = await this.grantService.verify('access', token, caller).catch((error: unknown) => {
      throw error instanceof TokenError
        ? unauthenticatedError(error.clientMessage, `${CHALLENGES.token}, error="invalid_token"`)
        : error;
    });
    return createUncachedReply(await this.issuerService.getUserClaims(toCaller(claims)), 'user');
  }

  /**
   * Revokes a token as in RFC 7009, where an invalid token is not an error. `token_type_hint` is ignored: refresh
   * tokens and access tokens are signed with different keys, so verifying a token reveals its type.
   */
  @Post('revoke')
  @UseFilters(OAuthErrorFilter)
  @Simulated()
  async revoke(@PlainReq() request: PlainRequest): Promise<Reply> {
    const fields = await readFields(request.body);
    this.clientService.authenticate(request, fields);
    const token = requireField(fields, 'token');
    const verify = (use: TokenUse): Promise<(VerifiedClaims & { grant?: Grant; client_id?: string }) | undefined> =>
      this.grantService.verify(use, token, request.caller).catch(ignoreTokenError);
    const refreshClaims = await verify('refresh');
    const claims = refreshClaims ?? (await verify('access'));
    if (claims) {
      this.clientService.requireSameClient(request, fields, claims.grant?.clientId ?? claims.client_id);
      await (refreshClaims ? this.tokenService.endLogin(claims) : this.tokenService.revoke(claims));
    }
    return new Reply(200, undefined, { ...NO_CACHE_HEADERS });
  }
}
