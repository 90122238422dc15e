import { All, Controller, Optional, Post, UseFilters } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiResponse } from '@nestjs/swagger';
import { quote } from '../../core/errors.js';
import type { Caller } from '../../data/caller.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Public, Simulated } from '../../http/decorators/route.decorators.js';
import { buildLoginOptions, INTEGER, objectWith, referenceTo, SERVER_TAG, TEXT } from '../../http/openapi.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { type Login, WRONG_LOGIN_MESSAGE } from './authorization.js';
import { NO_CACHE_HEADERS, OAuthErrorFilter } from './oauth-error.filter.js';
import {
  createInvalidClientProblem,
  createOAuthProblem,
  type OAuthFields,
  getOptionalField,
  listClientLogins,
  OAUTH_ERRORS,
  OpenIdGrants,
  readFields,
  requireField,
} from './oauth-request.js';
import { SessionCookieService } from './session-cookie.service.js';
import { TokenError } from './token-signing.service.js';
import { type TokenPair, TokenService } from './token.service.js';
import { UserService } from './user.service.js';

/** The OAuth error response of RFC 6749, section 5.2, combined with the fields of a `Problem`. */
const ERROR_SCHEMA = {
  allOf: [
    objectWith({ error: { ...TEXT, enum: [...OAUTH_ERRORS] }, error_description: TEXT }),
    referenceTo('schemas', 'Problem'),
  ],
};
const TOKEN_PAIR_SCHEMA = objectWith({
  access_token: TEXT,
  token_type: TEXT,
  expires_in: INTEGER,
  refresh_token: TEXT,
});

/** The OAuth 2.0 token endpoint. With OpenID Connect, it also accepts authorization codes. */
@Controller()
@UseFilters(OAuthErrorFilter)
@Public()
@Simulated()
export class TokenController {
  constructor(
    private readonly userService: UserService,
    private readonly tokenService: TokenService,
    private readonly sessionCookie: SessionCookieService,
    @Optional() private readonly openId?: OpenIdGrants,
  ) {}

  @Post()
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [SERVER_TAG], operationId: 'token', summary: 'Log in', ...buildLoginOptions('access_token') })
  @ApiResponse({ status: 200, description: 'A pair of tokens.', schema: TOKEN_PAIR_SCHEMA })
  @ApiResponse({ status: 400, description: 'Refused.', schema: ERROR_SCHEMA })
  @ApiResponse({ status: 401, description: 'The client in the Basic header is wrong.', schema: ERROR_SCHEMA })
  async token(@PlainReq() request: PlainRequest): Promise<Reply> {
    const tokens = await this.#issueTokensForGrant(request, await readFields(request.body)).catch((error: unknown) => {
      throw error instanceof TokenError ? createOAuthProblem('invalid_grant', error.clientMessage) : error;
    });
    return new Reply(200, new Content(tokens, 'token'), {
      ...NO_CACHE_HEADERS,
      ...this.sessionCookie.buildHeaders(request, tokens.access_token),
    });
  }

  @All()
  rejectOtherMethods(@PlainReq() { method }: PlainRequest): never {
    throw createOAuthProblem('invalid_request', `A token is asked for by POST, not ${method}.`);
  }

  async #issueTokensForGrant(request: PlainRequest, fields: OAuthFields): Promise<TokenPair> {
    const { openId, tokenService } = this;
    const type = getOptionalField(fields, 'grant_type') ?? 'password';
    if (type === 'password' || type === 'client_credentials') {
      const caller = await (type === 'password'
        ? this.#authenticateUser(request, fields)
        : this.#authenticateClient(request, fields));
      return openId ? openId.issue(caller, request, fields) : tokenService.issue(caller);
    }
    if (type === 'refresh_token')
      return openId
        ? openId.refresh(request, fields)
        : tokenService.refresh(requireField(fields, type), request.caller);
    if (type === 'authorization_code' && openId) return openId.exchangeCode(request, fields);
    throw createOAuthProblem('unsupported_grant_type', `The grant_type ${quote(type)} is not supported.`, {
      hint: `Use ${openId ? 'authorization_code, ' : ''}password, client_credentials or refresh_token.`,
    });
  }

  async #authenticateUser(request: PlainRequest, fields: OAuthFields): Promise<Caller> {
    const login: Login = [requireField(fields, 'username'), requireField(fields, 'password')];
    const caller = await this.userService.findByLogin([login], request.caller);
    if (!caller) throw createOAuthProblem('invalid_grant', WRONG_LOGIN_MESSAGE);
    return caller;
  }

  async #authenticateClient(request: PlainRequest, fields: OAuthFields): Promise<Caller> {
    const logins = listClientLogins(request, fields).filter(([, secret]) => secret !== '');
    const caller = await this.userService.findByLogin(logins, request.caller);
    if (caller) return caller;
    throw createInvalidClientProblem(
      request,
      logins.length > 0 ? WRONG_LOGIN_MESSAGE : 'Send client_id and client_secret, as fields or in a Basic header.',
    );
  }
}
