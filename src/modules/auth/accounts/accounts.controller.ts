import { Controller, NotFoundException, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Problem } from '../../../core/errors.js';
import { isObject, type JsonObject } from '../../../core/json/value.js';
import type { Caller } from '../../../data/caller.js';
import { BodyReader, hasBody } from '../../../http/body/body-reader.js';
import { getRequestAction } from '../../../http/routing/dispatcher.js';
import { Authenticator, readHeaderCredentials } from '../../../http/authenticator.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { getCaller } from '../../../http/request-caller.js';
import { SetRouteMetadata } from '../../../http/route-metadata.js';
import { Tokens } from '../tokens.js';
import type { AccountAction } from './account-routes.js';
import { EmailRoutes } from './email-routes.js';
import { NameRoutes } from './name-routes.js';

type Handler = (body: JsonObject, requester: Caller) => Promise<Reply>;

@Controller()
@SetRouteMetadata({ skipsAuthGuard: true, isSimulated: true })
export class AccountsController {
  readonly #handlers: Readonly<Record<Exclude<AccountAction, 'AuthLogout'>, Handler>>;

  constructor(
    private readonly bodyReader: BodyReader,
    private readonly authenticator: Authenticator,
    private readonly tokens: Tokens,
    byEmail: EmailRoutes,
    byName: NameRoutes,
  ) {
    this.#handlers = {
      Register: (body, requester) => byEmail.register(body, requester),
      Signup: (body, requester) => byEmail.register(body, requester),
      Login: (body, requester) => byEmail.login(body, requester),
      Signin: (body, requester) => byEmail.login(body, requester),
      AuthRegister: (body, requester) => byName.register(body, requester),
      AuthLogin: (body, requester) => byName.login(body, requester),
      AuthRefresh: (body, requester) => byName.refresh(body, requester),
      AuthPassword: (body, requester) => byName.password(body, requester),
      AuthCheck: (body, requester) => byName.check(body, requester),
    };
  }

  @Post()
  async handle(@Req() req: Request): Promise<Reply> {
    const action = getRequestAction(req) as AccountAction | undefined;
    if (!action) throw new NotFoundException();
    if (action === 'AuthLogout')
      return this.tokens.logOut(req.headers.authorization, getCaller(req)).then(() => new Reply(200));
    const body = hasBody(req) ? await this.bodyReader.readValue(req) : {};
    const { caller } = await this.authenticator.identify(readHeaderCredentials(req));
    const reply = await this.#handlers[action](isObject(body) ? body : {}, caller).catch((error: unknown) =>
      // Clients of json-server-auth and json-data-server expect the error as a bare string.
      error instanceof Problem && error.code === 'invalid_account'
        ? new Reply(400, new Content(error.message, 'reason'))
        : Promise.reject(error),
    );
    reply.headers['Cache-Control'] = 'no-store';
    return reply;
  }
}
