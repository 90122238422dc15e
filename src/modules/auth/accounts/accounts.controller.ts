import { Controller, Inject, NotFoundException, Post } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { getField, isObject, type JsonObject } from '../../../core/json/value.js';
import type { Caller } from '../../../data/caller.js';
import { Authenticator, readHeaderCredentials } from '../../../http/authenticator.js';
import { UploadReceiver } from '../../../http/body/upload-receiver.js';
import { PlainReq } from '../../../http/decorators/param.decorators.js';
import { Public, Simulated } from '../../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { RouteAction } from '../../../http/routing/internal-route.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import { SessionCookieService } from '../session-cookie.service.js';
import type { AccountAction } from './account-routes.js';
import { EmailLoginService } from './email-login.service.js';
import { NameLoginService } from './name-login.service.js';

type Handler = (body: JsonObject, requester: Caller) => Promise<Reply>;

/**
 * Serves every account route, such as `/login`. The user configures the paths, so one method receives all the requests,
 * and `@RouteAction()` says which route was called.
 */
@Controller()
@Public()
@Simulated()
export class AccountsController {
  readonly #handlers: Readonly<Record<Exclude<AccountAction, 'AuthLogout'>, Handler>>;

  constructor(
    private readonly authenticator: Authenticator,
    private readonly sessionCookie: SessionCookieService,
    private readonly uploads: UploadReceiver,
    emailLogin: EmailLoginService,
    nameLogin: NameLoginService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#handlers = {
      Register: (body, requester) => emailLogin.register(body, requester),
      Signup: (body, requester) => emailLogin.register(body, requester),
      Login: (body, requester) => emailLogin.logIn(body, requester),
      Signin: (body, requester) => emailLogin.logIn(body, requester),
      AuthRegister: (body, requester) => nameLogin.register(body, requester),
      AuthLogin: (body, requester) => nameLogin.logIn(body, requester),
      AuthRefresh: (body, requester) => nameLogin.refresh(body, requester),
      AuthPassword: (body, requester) => nameLogin.changePassword(body, requester),
      AuthCheck: (body, requester) => nameLogin.checkToken(body, requester),
    };
  }

  @Post()
  async handle(@RouteAction() action: AccountAction | undefined, @PlainReq() request: PlainRequest): Promise<Reply> {
    // A request has no action if it names this controller's internal path instead of a configured one.
    if (!action) throw new NotFoundException();
    if (action === 'AuthLogout') return this.sessionCookie.logOut(request);
    return action === 'Register' || action === 'Signup'
      ? this.uploads.receive(request, (requestWithFileUrls) => this.#runAction(action, requestWithFileUrls))
      : this.#runAction(action, request);
  }

  async #runAction(action: Exclude<AccountAction, 'AuthLogout'>, request: PlainRequest): Promise<Reply> {
    const body = await request.body.readOrEmpty();
    const { caller } = await this.authenticator.identify(readHeaderCredentials(request.headers, request.caller));
    const reply = await this.#handlers[action](isObject(body) ? body : {}, caller).catch((error: unknown) => {
      if (!(error instanceof Problem) || error.code !== 'invalid_account') throw error;
      // Clients of json-server-auth and json-data-server expect the error as a bare string.
      return new Reply(400, new Content(error.message, 'reason'));
    });
    reply.headers['Cache-Control'] = 'no-store';
    // `EmailLoginService` always names the token `accessToken`, and `NameLoginService` uses the configured name.
    const token =
      getField(reply.content?.value, 'accessToken') ??
      getField(reply.content?.value, this.settings.Accounts.ResponseFields.AccessToken);
    if (typeof token === 'string') Object.assign(reply.headers, this.sessionCookie.buildHeaders(request, token));
    return reply;
  }
}
