import { Controller, NotFoundException, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Problem } from '../../../core/errors.js';
import { isObject, type JsonObject } from '../../../core/json/value.js';
import type { Caller } from '../../../data/caller.js';
import { BodyReader, hasBody } from '../../../http/body/body-reader.js';
import { actionOf } from '../../../http/routing/dispatcher.js';
import { Authenticator, headerCredentials } from '../../../http/authenticator.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { callerOf } from '../../../http/request-caller.js';
import { WithTraits } from '../../../http/traits.js';
import { Tokens } from '../tokens.js';
import type { AccountAction } from './account-routes.js';
import { EmailRoutes } from './email-routes.js';
import { NameRoutes } from './name-routes.js';

type Handler = (body: JsonObject, by: Caller) => Promise<Reply>;

@Controller()
@WithTraits({ isOpen: true, isSimulated: true })
export class AccountsController {
  readonly #handlers: Readonly<Record<Exclude<AccountAction, 'AuthLogout'>, Handler>>;

  constructor(
    private readonly bodies: BodyReader,
    private readonly authenticator: Authenticator,
    private readonly tokens: Tokens,
    byEmail: EmailRoutes,
    byName: NameRoutes,
  ) {
    this.#handlers = {
      Register: (body, by) => byEmail.register(body, by),
      Signup: (body, by) => byEmail.register(body, by),
      Login: (body, by) => byEmail.login(body, by),
      Signin: (body, by) => byEmail.login(body, by),
      AuthRegister: (body, by) => byName.register(body, by),
      AuthLogin: (body, by) => byName.login(body, by),
      AuthRefresh: (body, by) => byName.refresh(body, by),
      AuthPassword: (body, by) => byName.password(body, by),
      AuthCheck: (body, by) => byName.check(body, by),
    };
  }

  @Post()
  async handle(@Req() req: Request): Promise<Reply> {
    const action = actionOf(req) as AccountAction | undefined;
    if (!action) throw new NotFoundException();
    if (action === 'AuthLogout')
      return this.tokens.logOut(req.headers.authorization, callerOf(req)).then(() => new Reply(200));
    const body = hasBody(req) ? await this.bodies.value(req) : {};
    const { caller } = await this.authenticator.identify(headerCredentials(req));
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
