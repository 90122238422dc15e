import { All, Controller, Optional, Post, UseFilters } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiResponse } from '@nestjs/swagger';
import { Problem, type ProblemOptions, quote } from '../../core/errors.js';
import { isContainer, isObject, type Json } from '../../core/json/value.js';
import { type Caller, CHALLENGES, type Scope } from '../../data/caller.js';
import type { RequestBody } from '../../http/body/request-body.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Public, Simulated } from '../../http/decorators/route.decorators.js';
import { buildLoginOptions, INTEGER, objectWith, referenceTo, SERVER_TAG, TEXT } from '../../http/openapi.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { decodeComponent } from '../../http/url.js';
import { AccountService } from './accounts/account.service.js';
import { decodeBasicLogin, type Login, parseAuthorization, WRONG_LOGIN_MESSAGE } from './authorization.js';
import { NO_CACHE_HEADERS, OAuthErrorFilter } from './oauth-error.filter.js';
import { OperatorService } from './operator.service.js';
import { TokenError } from './token-signing.service.js';
import { type TokenPair, TokenService } from './token.service.js';

type Fields = ReadonlyMap<string, Json>;
const OAUTH_ERRORS = ['invalid_request', 'invalid_grant', 'invalid_client', 'unsupported_grant_type'] as const;
type OAuthError = (typeof OAUTH_ERRORS)[number];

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

function createOAuthProblem(error: OAuthError, detail: string, options?: ProblemOptions): Problem {
  return new Problem('token_refused', detail, { ...options, members: { error } });
}

/** RFC 6749 treats an empty field as missing, and forbids a repeated one. */
function getOptionalField(fields: Fields, name: string): string | undefined {
  const value = fields.get(name) ?? '';
  if (isContainer(value)) throw createOAuthProblem('invalid_request', `The field ${name} must be given once, as text.`);
  return String(value) || undefined;
}

function requireField(fields: Fields, name: string): string {
  const value = getOptionalField(fields, name);
  if (value) return value;
  throw createOAuthProblem('invalid_request', `The field ${name} is missing.`);
}

/**
 * RFC 6749 tells clients to form-encode the name and the password in a Basic header. Many do not, so the login is tried
 * both as sent and decoded.
 */
function listLoginCandidates(login: Login): Login[] {
  const decode = (text: string): string => decodeComponent(text.replaceAll('+', ' '));
  try {
    return [login, [decode(login[0]), decode(login[1])]];
  } catch {
    return [login];
  }
}

/** The OAuth 2.0 token endpoint, with the grants `password`, `client_credentials` and `refresh_token`. */
@Controller()
@UseFilters(OAuthErrorFilter)
@Public()
@Simulated()
export class TokenController {
  constructor(
    private readonly operatorService: OperatorService,
    private readonly tokenService: TokenService,
    @Optional() private readonly accountService?: AccountService,
  ) {}

  @Post()
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [SERVER_TAG], operationId: 'token', summary: 'Log in', ...buildLoginOptions('access_token') })
  @ApiResponse({ status: 200, description: 'A pair of tokens.', schema: TOKEN_PAIR_SCHEMA })
  @ApiResponse({ status: 400, description: 'Refused.', schema: ERROR_SCHEMA })
  @ApiResponse({ status: 401, description: 'The client in the Basic header is wrong.', schema: ERROR_SCHEMA })
  async token(@PlainReq() { body, headers, caller }: PlainRequest): Promise<Reply> {
    const tokens = await this.#grant(await this.#readFields(body), headers.authorization, caller);
    return new Reply(200, new Content(tokens, 'token'), { ...NO_CACHE_HEADERS });
  }

  @All()
  rejectOtherMethods(@PlainReq() { method }: PlainRequest): never {
    throw createOAuthProblem('invalid_request', `A token is asked for by POST, not ${method}.`);
  }

  /** Field names are case-insensitive, as in .NET. */
  async #readFields(requestBody: RequestBody): Promise<Fields> {
    const body = await requestBody.readOrEmpty().catch((error: unknown) => {
      throw error instanceof Problem
        ? createOAuthProblem('invalid_request', error.message, { hint: error.hint })
        : error;
    });
    return new Map(Object.entries(isObject(body) ? body : {}).map(([name, value]) => [name.toLowerCase(), value]));
  }

  async #grant(fields: Fields, authorization: string | undefined, scope: Scope): Promise<TokenPair> {
    const type = getOptionalField(fields, 'grant_type') ?? 'password';
    switch (type) {
      case 'password': {
        const login: Login = [requireField(fields, 'username'), requireField(fields, 'password')];
        const caller = await this.#findCaller([login], scope);
        if (!caller) throw createOAuthProblem('invalid_grant', WRONG_LOGIN_MESSAGE);
        return this.tokenService.issue(caller);
      }
      case 'client_credentials':
        return this.tokenService.issue(await this.#authenticateClient(authorization, fields, scope));
      case 'refresh_token':
        return this.tokenService.refresh(requireField(fields, 'refresh_token'), scope).catch((error: unknown) => {
          throw error instanceof TokenError ? createOAuthProblem('invalid_grant', error.sentence) : error;
        });
      default:
        throw createOAuthProblem('unsupported_grant_type', `The grant_type ${quote(type)} is not supported.`, {
          hint: 'Use password, client_credentials or refresh_token.',
        });
    }
  }

  async #authenticateClient(authorization: string | undefined, fields: Fields, scope: Scope): Promise<Caller> {
    const basic = parseAuthorization(authorization, 'basic');
    const headerLogin = decodeBasicLogin(basic ?? '');
    const id = getOptionalField(fields, 'client_id');
    const secret = getOptionalField(fields, 'client_secret');
    const fieldLogins: Login[] = id && secret ? [[id, secret]] : [];
    const logins = headerLogin ? listLoginCandidates(headerLogin) : fieldLogins;
    const caller = await this.#findCaller(logins, scope);
    if (caller) return caller;
    throw createOAuthProblem(
      'invalid_client',
      logins.length > 0 ? WRONG_LOGIN_MESSAGE : 'Send client_id and client_secret, as fields or in a Basic header.',
      // RFC 6749 demands a 401 and a challenge when the client has tried the Authorization header.
      basic === undefined ? {} : { status: 401, headers: { 'WWW-Authenticate': CHALLENGES.basic } },
    );
  }

  async #findCaller(logins: readonly Login[], scope: Scope): Promise<Caller | undefined> {
    for (const login of logins) {
      const caller = this.operatorService.findByLogin(login) ?? (await this.#logInAccount(login, scope));
      if (caller) return caller;
    }
    return undefined;
  }

  /** Returns undefined if the login is wrong, or if accounts are not enabled. */
  async #logInAccount([name, password]: Login, scope: Scope): Promise<Caller | undefined> {
    if (!this.accountService) return undefined;
    const nameFields = ['email', 'username', this.accountService.idField];
    try {
      return (await this.accountService.logIn(nameFields, name, password, scope)).caller;
    } catch (error) {
      if (error instanceof Problem && error.status === 400) return undefined;
      throw error;
    }
  }
}
