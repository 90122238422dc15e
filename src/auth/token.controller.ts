import { All, Controller, Optional, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../core/errors.js';
import { isContainer, isObject } from '../core/json/value.js';
import type { Caller, Scope } from '../data/caller.js';
import { BodyReader, hasBody } from '../http/body/body-reader.js';
import { Content, Reply } from '../http/reply/reply.js';
import { callerOf } from '../http/request-caller.js';
import { WithTraits } from '../http/traits.js';
import { parseParameters } from '../http/url.js';
import { Accounts } from './accounts/accounts.js';
import { type Login, loginInBasic, secretIn } from './authorization.js';
import { Operators } from './operators.js';
import { TokenFlaw } from './token-signer.js';
import { type TokenPair, Tokens } from './tokens.js';

type Fields = ReadonlyMap<string, string>;
type OAuthError = 'invalid_request' | 'invalid_grant' | 'invalid_client' | 'unsupported_grant_type';

const NOT_CACHED = { 'Cache-Control': 'no-store', Pragma: 'no-cache' };

/** A problem that is also the error of RFC 6749, section 5.2. */
function refusal(error: OAuthError, detail: string, hint?: string): Problem {
  return new Problem('token_refused', detail, {
    hint,
    headers: NOT_CACHED,
    members: { error, error_description: detail },
  });
}

function required(fields: Fields, name: string): string {
  const value = fields.get(name);
  if (value) return value;
  throw refusal('invalid_request', `The field ${name} is missing.`);
}

/** RFC 6749 has clients form-encode both halves of a Basic header, and many do not. */
function clientLogins(req: Request, fields: Fields): Login[] {
  const login = loginInBasic(secretIn(req.headers.authorization, 'basic') ?? '');
  if (!login) return [[required(fields, 'client_id'), required(fields, 'client_secret')]];
  const decode = (text: string): string => parseParameters(`=${text}`)[0]!.value;
  try {
    return [login, [decode(login[0]), decode(login[1])]];
  } catch {
    return [login];
  }
}

@Controller()
@WithTraits({ isOpen: true, isSimulated: true })
export class TokenController {
  constructor(
    private readonly bodies: BodyReader,
    private readonly operators: Operators,
    private readonly tokens: Tokens,
    @Optional() private readonly accounts?: Accounts,
  ) {}

  @All()
  async token(@Req() req: Request): Promise<Reply> {
    if (req.method !== 'POST') throw refusal('invalid_request', `A token is asked for by POST, not ${req.method}.`);
    return new Reply(200, new Content(await this.#grant(req, await this.#fieldsOf(req)), 'token'), { ...NOT_CACHED });
  }

  /** Names ignore case, as they do in .NET. */
  async #fieldsOf(req: Request): Promise<Fields> {
    const reading = hasBody(req) ? this.bodies.value(req) : Promise.resolve({});
    const body = await reading.catch((error: unknown) => {
      throw error instanceof Problem ? refusal('invalid_request', error.message, error.hint) : error;
    });
    const scalars = Object.entries(isObject(body) ? body : {}).filter(
      ([, value]) => value !== null && !isContainer(value),
    );
    return new Map(scalars.map(([name, value]) => [name.toLowerCase(), String(value as string)]));
  }

  #grant(req: Request, fields: Fields): Promise<TokenPair> {
    const scope = callerOf(req);
    const type = fields.get('grant_type') ?? 'password';
    if (type === 'password')
      return this.#logIn([[required(fields, 'username'), required(fields, 'password')]], scope, 'invalid_grant');
    if (type === 'client_credentials') return this.#logIn(clientLogins(req, fields), scope, 'invalid_client');
    if (type !== 'refresh_token') {
      throw refusal(
        'unsupported_grant_type',
        `The grant_type ${quote(type)} is not supported.`,
        'Use password, client_credentials or refresh_token.',
      );
    }
    return this.tokens.refresh(required(fields, 'refresh_token'), scope).catch((error: unknown) => {
      throw error instanceof TokenFlaw ? refusal('invalid_grant', error.sentence) : error;
    });
  }

  async #logIn(readings: readonly Login[], scope: Scope, error: OAuthError): Promise<TokenPair> {
    for (const login of readings) {
      const caller = this.operators.withLogin(login) ?? (await this.#accountWith(login, scope));
      if (caller) return this.tokens.issue(caller);
    }
    throw refusal(error, 'The user name or password is wrong.');
  }

  async #accountWith([name, password]: Login, scope: Scope): Promise<Caller | undefined> {
    const loggingIn = this.accounts?.logIn(['email', 'username', this.accounts.idField], name, password, scope);
    return (
      await loggingIn?.catch((error: unknown) =>
        error instanceof Problem && error.status === 400 ? undefined : Promise.reject(error),
      )
    )?.caller;
  }
}
