import { Controller, Get, Inject, Post, UseFilters } from '@nestjs/common';
import type { Scope } from '../../../data/caller.js';
import { SandboxService } from '../../../data/sandbox.service.js';
import { PlainReq } from '../../../http/decorators/param.decorators.js';
import { Public } from '../../../http/decorators/route.decorators.js';
import { mayUseCookies } from '../../../http/origin-policy.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import type { Reply } from '../../../http/reply/reply.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import { createOAuthProblem, getOptionalField } from '../oauth-request.js';
import { SessionCookieService } from '../session-cookie.service.js';
import { type Claims, TokenSigningService } from '../token-signing.service.js';
import { TokenService } from '../token.service.js';
import { readQueryOrFormFields } from './authorization-request.js';
import { ClientService } from './client.service.js';
import { LoginSessionService } from './login-session.service.js';
import { buildLoggedOutPage, buildRedirect, ErrorPageFilter } from './pages.js';

/** The endpoint of OpenID Connect RP-Initiated Logout. It ends the browser's login, with all of its tokens. */
@Controller('logout')
@UseFilters(ErrorPageFilter)
@Public()
export class EndSessionController {
  constructor(
    private readonly clientService: ClientService,
    private readonly sandboxService: SandboxService,
    private readonly sessionCookie: SessionCookieService,
    private readonly sessionService: LoginSessionService,
    private readonly signingService: TokenSigningService,
    private readonly tokenService: TokenService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Post()
  logOutByForm(@PlainReq() request: PlainRequest): Promise<Reply> {
    return this.logOut(request);
  }

  @Get()
  async logOut(@PlainReq() request: PlainRequest): Promise<Reply> {
    const fields = await readQueryOrFormFields(request);
    const [uri, hint, state] = ['post_logout_redirect_uri', 'id_token_hint', 'state'].map((name) =>
      getOptionalField(fields, name),
    );
    const url = uri === undefined ? undefined : this.clientService.requireRedirectUri(uri, 'post_logout_redirect_uri');
    const hasValidHint = hint !== undefined && (await this.#endLoginByIdTokenHint(hint, request.caller));
    // Prevent logout CSRF: any site can send a browser to this URL, and that alone must not log the user out.
    const { origin, referer } = request.headers;
    const isFromApp = url !== undefined && URL.parse(origin ?? referer ?? '')?.origin === url.origin;
    if (!hasValidHint && !isFromApp && !mayUseCookies(request.headers, this.settings.Cors))
      throw createOAuthProblem('invalid_request', 'A logout from another site needs a valid id_token_hint.');
    // These `Set-Cookie` values remove the login session's cookie and the token cookie. An empty token means removal.
    const cookies = [
      await this.sessionService.end(request),
      ...Object.values(this.sessionCookie.buildHeaders(request, '')),
    ];
    const reply = url ? buildRedirect(url, { state }) : buildLoggedOutPage();
    reply.headers['Set-Cookie'] = cookies;
    return reply;
  }

  /**
   * Ends the login that an `id_token_hint` belongs to. An invalid hint returns false instead of throwing, because a
   * server that stores its signing key in memory cannot verify earlier ID tokens after a restart.
   */
  async #endLoginByIdTokenHint(hint: string, scope: Scope): Promise<boolean> {
    const claims: (Claims & Scope) | undefined = await this.signingService.readIgnoringExpiry('id', hint);
    if (claims?.sid === undefined) return false;
    const sandbox = scope.sandbox ?? claims.sandbox;
    if (sandbox !== undefined) await this.sandboxService.enter(sandbox);
    await this.tokenService.endLogin({ sid: claims.sid, exp: claims.exp, sandbox });
    return true;
  }
}
