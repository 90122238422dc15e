import { Controller, Get, Post, UseFilters } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import type { Caller } from '../../../data/caller.js';
import { PlainReq } from '../../../http/decorators/param.decorators.js';
import { Public } from '../../../http/decorators/route.decorators.js';
import { isSameOriginOrDirect } from '../../../http/origin-policy.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import type { Reply } from '../../../http/reply/reply.js';
import { WRONG_LOGIN_MESSAGE } from '../authorization.js';
import { toErrorDescription } from '../oauth-error.filter.js';
import { createOAuthProblem, type OAuthFields, getOptionalField, requireField } from '../oauth-request.js';
import { nowInSeconds } from '../revocation.service.js';
import { TokenSigningService } from '../token-signing.service.js';
import { UserService } from '../user.service.js';
import {
  type AuthorizationRequest,
  parseAuthorizationRequest,
  readQueryOrFormFields,
  toHashedChallenge,
  wantsFragment,
} from './authorization-request.js';
import { ClientService } from './client.service.js';
import { GrantService } from './grant.service.js';
import { IssuerService } from './issuer.service.js';
import { type LoginSession, LoginSessionService } from './login-session.service.js';
import { buildLoginPage, buildRedirect, ErrorPageFilter } from './pages.js';

/** The authorization endpoint, which shows the login page and sends a code to the client. */
@Controller('authorize')
@UseFilters(ErrorPageFilter)
@Public()
export class AuthorizeController {
  constructor(
    private readonly clientService: ClientService,
    private readonly grantService: GrantService,
    private readonly issuerService: IssuerService,
    private readonly sessionService: LoginSessionService,
    private readonly signingService: TokenSigningService,
    private readonly userService: UserService,
  ) {}

  @Post()
  authorizeByForm(@PlainReq() request: PlainRequest): Promise<Reply> {
    return this.authorize(request);
  }

  @Get()
  async authorize(@PlainReq() request: PlainRequest): Promise<Reply> {
    const fields = await readQueryOrFormFields(request);
    // An error in the client id or the redirect URI is shown on a page, because it must not be sent to a URI that has
    // not been validated. The `catch` below sends later OAuth errors to the redirect URI.
    const clientId = requireField(fields, 'client_id');
    this.clientService.requireKnownClient(clientId);
    const redirectUri = requireField(fields, 'redirect_uri');
    const url = this.clientService.requireRedirectUri(redirectUri, 'redirect_uri');
    const issuer = this.issuerService.getIssuer(request);
    const state = fields.get('state');
    const inFragment = wantsFragment(fields);
    const redirect = (parameters: Record<string, string>): Reply =>
      buildRedirect(
        url,
        { ...parameters, state: (typeof state === 'string' && state) || undefined, iss: issuer },
        inFragment,
      );

    try {
      const authorization = parseAuthorizationRequest(fields);
      const { session, cookie, error } = await this.#findOrStartSession(request, fields, authorization);
      if (!session) return buildLoginPage(request, fields, error);
      const { scope, nonce, challenge } = authorization;
      const code = await this.grantService.createCode(session.caller, session.sid, {
        grant: { issuer, clientId, scope, authTime: session.authTime },
        redirectUri,
        nonce,
        hashedChallenge: challenge && toHashedChallenge(challenge),
      });
      const reply = redirect({ code });
      if (cookie) reply.headers['Set-Cookie'] = cookie;
      return reply;
    } catch (error) {
      if (!(error instanceof Problem) || typeof error.members.error !== 'string') throw error;
      return redirect({ error: error.members.error, error_description: toErrorDescription(error.message) });
    }
  }

  /**
   * Logs the user in from the submitted form, or finds the browser's existing session. If the result has no `session`,
   * the login page must be shown, with `error` if there is one. `cookie` is the `Set-Cookie` value of a new session.
   */
  async #findOrStartSession(
    request: PlainRequest,
    fields: OAuthFields,
    authorization: AuthorizationRequest,
  ): Promise<{ session?: LoginSession; cookie?: string; error?: string }> {
    const { prompts, maxAgeSeconds = Infinity } = authorization;
    const expectedUser = await this.#readUserFromIdTokenHint(authorization);
    const isExpectedUser = ({ name }: Caller): boolean => expectedUser === undefined || name === expectedUser;
    // The origin check prevents login CSRF, where another site logs the browser in as a user of its choice.
    if (
      request.method === 'POST' &&
      fields.has('password') &&
      isSameOriginOrDirect(request) &&
      !prompts.includes('none')
    ) {
      if (fields.has('cancel')) throw createOAuthProblem('access_denied', 'The user has cancelled the login.');
      const [name = '', password = ''] = ['username', 'password'].map((field) => getOptionalField(fields, field));
      const user = await this.userService.findByLogin([[name, password]], request.caller);
      if (!user) return { error: WRONG_LOGIN_MESSAGE };
      if (!isExpectedUser(user)) throw createOAuthProblem('login_required', 'The id_token_hint names another user.');
      return this.sessionService.start(request, user);
    }
    const asksForLogin = prompts.includes('login') || prompts.includes('select_account') || prompts.includes('consent');
    const session = asksForLogin ? undefined : await this.sessionService.find(request);
    if (session && isExpectedUser(session.caller) && nowInSeconds() - session.authTime < maxAgeSeconds)
      return { session };
    if (prompts.includes('none')) throw createOAuthProblem('login_required', 'The user is not logged in.');
    return {};
  }

  async #readUserFromIdTokenHint({ idTokenHint }: AuthorizationRequest): Promise<string | undefined> {
    if (idTokenHint === undefined) return undefined;
    const claims = await this.signingService.readIgnoringExpiry('id', idTokenHint);
    if (!claims) throw createOAuthProblem('invalid_request', 'The id_token_hint is not an ID token of this server.');
    return claims.sub;
  }
}
