import type { IncomingHttpHeaders } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import { mayUseCookies } from '../../http/origin-policy.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Reply } from '../../http/reply/reply.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { parseAuthorization } from './authorization.js';
import { buildCookie, readCookie } from './cookies.js';
import { TokenService } from './token.service.js';

/** Reads and sets the cookie that `Authentication.Cookie` names. Without that setting, there is no cookie. */
@Injectable()
export class SessionCookieService {
  constructor(
    private readonly tokenService: TokenService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Ignores the cookie if the request comes from an untrusted origin, which prevents cross-site request forgery. */
  readToken(headers: IncomingHttpHeaders): string | undefined {
    const { Cookie } = this.settings.Authentication;
    return Cookie !== undefined && mayUseCookies(headers, this.settings.Cors) ? readCookie(headers, Cookie) : undefined;
  }

  /**
   * Returns the headers that store a token in the cookie, or no headers if the request comes from an untrusted origin.
   * An empty token removes the cookie, whatever the origin.
   */
  buildHeaders(request: PlainRequest, token: string): { 'Set-Cookie'?: string } {
    const { Authentication, Cors } = this.settings;
    if (Authentication.Cookie === undefined || (token && !mayUseCookies(request.headers, Cors))) return {};
    return {
      'Set-Cookie': buildCookie(request, Authentication.Cookie, token, { isCrossSite: Cors.Origins !== undefined }),
    };
  }

  /** Ends the login of the request's bearer token, or else of the token in its cookie, and removes the cookie. */
  async logOut(request: PlainRequest): Promise<Reply> {
    const headerToken = parseAuthorization(request.headers.authorization, 'bearer');
    const cookieToken = this.readToken(request.headers);
    // A page cannot remove the HttpOnly cookie itself, so a logout by cookie must succeed even with an expired token.
    // `endLoginByToken` accepts such a token, whereas `tokenService.logOut` throws a 401.
    if (!headerToken && cookieToken) await this.tokenService.endLoginByToken(cookieToken, request.caller);
    else await this.tokenService.logOut(headerToken, request.caller);
    return new Reply(200, undefined, this.buildHeaders(request, ''));
  }
}
