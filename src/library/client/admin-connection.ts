import { getErrorClause } from '../../core/errors.js';
import { jsonFromJs } from '../../core/json/from-js.js';
import { stringify } from '../../core/json/stringify.js';
import { MAX_FILE_DEPTH } from '../../settings/read-file.js';
import { routeToPath } from '../../settings/settings.js';
import type { ConnectOptions, Cookie, LoginResult } from './types.js';

interface User {
  readonly username: string;
  readonly password: string;
  /** The `Authorization` of the latest login. */
  authorization?: string | undefined;
}

type TokenResponse = Omit<LoginResult, 'headers' | 'cookies'>;

/** Calls the admin routes of one scope, with the credentials that are at hand. */
export class AdminConnection {
  /** The users whose tokens are tried in turn, until one is accepted. */
  readonly #users: User[];

  constructor(
    readonly url: string,
    private readonly options: ConnectOptions,
    readonly sandboxName?: string,
    inheritedUsers: readonly User[] = [],
  ) {
    const { username, password = '' } = options;
    this.#users =
      inheritedUsers.length === 0 && username !== undefined
        ? [{ username, password }]
        : inheritedUsers.map((user) => ({ ...user }));
  }

  /** A header holds bytes, so a name is sent as UTF-8. */
  get headers(): Record<string, string> {
    return this.sandboxName === undefined ? {} : { 'X-Sandbox': Buffer.from(this.sandboxName).toString('latin1') };
  }

  get cookies(): Cookie[] {
    return this.sandboxName === undefined
      ? []
      : [{ name: 'sandbox', value: encodeURIComponent(this.sandboxName), url: this.#cookieUrl }];
  }

  forSandbox(name: string): AdminConnection {
    return new AdminConnection(this.url, this.options, name, this.#users);
  }

  /** `path` is below the admin route. Throws an `Error` with the server's explanation unless the call succeeds. */
  async call<T = void>(method: string, path: string, body?: unknown): Promise<T> {
    const send = (headers: ConnectOptions['headers']): Promise<Response> =>
      this.#send(method, `${routeToPath(this.options.adminRoute ?? 'admin')}/${path}`, body, headers);
    const isRefused = ({ status }: Response): boolean => status === 401 || status === 403;
    let response = this.options.headers && (await send(this.options.headers));
    for (const user of this.#users) {
      if (response && !isRefused(response)) break;
      response = user.authorization === undefined ? undefined : await send({ Authorization: user.authorization });
      if (response && response.status !== 401) continue;
      const { authorization } = await this.#logIn(user);
      response = await send({ Authorization: authorization });
    }
    return readResponse(response ?? (await send({})), method);
  }

  /** Later calls may use this login too, as they must to read the user's own requests under access rules. */
  async login(username: string, password: string): Promise<LoginResult> {
    const user: User = { username, password };
    const { tokens, authorization, setCookies } = await this.#logIn(user);
    const earlier = this.#users.findIndex((other) => other.username === username);
    if (earlier >= 0) this.#users[earlier] = user;
    else this.#users.splice(this.options.username === undefined ? 0 : 1, 0, user);
    const cookies = setCookies.map((text) => {
      const [, name = '', value = ''] = /^([^=]*)=([^;]*)/.exec(text) ?? [];
      return { name, value, url: this.#cookieUrl, httpOnly: true };
    });
    return {
      ...tokens,
      headers: { ...this.headers, Authorization: authorization },
      cookies: [...this.cookies, ...cookies],
    };
  }

  /** An expired token would not be refused in a sandbox that anyone may use. It would just count as anonymous. */
  forgetTokens(): void {
    for (const user of this.#users) user.authorization = undefined;
  }

  get #cookieUrl(): string {
    return new URL(this.url).origin;
  }

  async #logIn(user: User): Promise<{ tokens: TokenResponse; authorization: string; setCookies: string[] }> {
    const { username, password } = user;
    const response = await this.#send('POST', routeToPath(this.options.tokenRoute ?? 'token'), { username, password });
    const tokens = await readResponse<TokenResponse>(response, 'POST');
    user.authorization = `Bearer ${tokens.access_token}`;
    return { tokens, authorization: user.authorization, setCookies: response.headers.getSetCookie() };
  }

  /** `X-Backstage` keeps the call out of the request log, and away from mocks and the simulation. */
  async #send(method: string, path: string, body: unknown, headers?: ConnectOptions['headers']): Promise<Response> {
    const allHeaders = {
      ...headers,
      ...this.headers,
      'X-Backstage': '1',
      'Content-Type': 'application/json',
      Accept: 'application/json',
    };
    const text =
      body === undefined ? null : stringify(jsonFromJs(body, { subject: 'The argument', maxDepth: MAX_FILE_DEPTH }));
    return fetch(this.url + path, { method, headers: allHeaders, body: text }).catch((error: Error) => {
      throw new Error(`Cannot reach ${this.url}: ${getErrorClause(error.cause ?? error)}.`, { cause: error });
    });
  }
}

async function readResponse<T>(response: Response, method: string): Promise<T> {
  const text = await response.text();
  const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
  const value: unknown = isJson ? JSON.parse(text) : undefined;
  if (response.ok && (isJson || text === '')) return value as T;
  const {
    detail = 'Is this the address of a fake server, with its admin routes?',
    hint = '',
    code,
  } = (value ?? {}) as Record<string, string>;
  const message = `${method} ${new URL(response.url).pathname} failed with ${response.status}. ${detail} ${hint}`;
  throw Object.assign(new Error(message.trimEnd()), { status: response.status, code });
}
