import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { Caller } from '../../../data/caller.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import { buildCookie, readCookie } from '../cookies.js';
import { nowInSeconds } from '../revocation.service.js';
import { ignoreTokenError } from '../token-signing.service.js';
import { toCaller, TokenService, type VerifiedClaims } from '../token.service.js';

const COOKIE_NAME = 'fake-server-openid';

/** A browser's login at the login page. */
export interface LoginSession {
  readonly caller: Caller;
  /** The session id, which all tokens from this login share. */
  readonly sid: string;
  /** In seconds since 1970. */
  readonly authTime: number;
}

type SessionClaims = VerifiedClaims & Pick<LoginSession, 'authTime'>;

/** Remembers a browser's login in a cookie, so that an app can get new tokens without the login page. */
@Injectable()
export class LoginSessionService {
  constructor(
    private readonly tokenService: TokenService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Returns the new session, and the `Set-Cookie` value that stores it. */
  async start(request: PlainRequest, user: Caller): Promise<{ session: LoginSession; cookie: string }> {
    const session = {
      caller: { ...user, sandbox: request.caller.sandbox },
      sid: randomUUID(),
      authTime: nowInSeconds(),
    };
    const { RefreshLifetimeSeconds } = this.settings.Authentication;
    const token = await this.tokenService.sign('session', session.caller, session.sid, RefreshLifetimeSeconds, {
      authTime: session.authTime,
    });
    return { session, cookie: this.#buildCookie(request, token) };
  }

  async find(request: PlainRequest): Promise<LoginSession | undefined> {
    const claims = await this.#verify(request);
    return claims && { caller: toCaller(claims), sid: claims.sid, authTime: claims.authTime };
  }

  /** Revokes the session and its tokens. Returns the `Set-Cookie` value that removes the cookie. */
  async end(request: PlainRequest): Promise<string> {
    const claims = await this.#verify(request);
    if (claims) await this.tokenService.endLogin(claims);
    return this.#buildCookie(request, '');
  }

  async #verify({ headers, caller }: PlainRequest): Promise<SessionClaims | undefined> {
    const token = readCookie(headers, COOKIE_NAME);
    if (token === undefined) return undefined;
    return (await this.tokenService.verify('session', token, caller).catch(ignoreTokenError)) as
      SessionClaims | undefined;
  }

  /** The cookie is cross-site, because an app on another site may renew its tokens in a hidden iframe. */
  #buildCookie(request: PlainRequest, token: string): string {
    return buildCookie(request, COOKIE_NAME, token, { isCrossSite: true });
  }
}
