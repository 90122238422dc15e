import { getErrorClause } from '../../core/errors.js';
import { jsonFromJs } from '../../core/json/from-js.js';
import { stringify } from '../../core/json/stringify.js';
import { MAX_FILE_DEPTH } from '../../settings/read-file.js';
import { routeToPath } from '../../settings/settings.js';
import type { ConnectOptions, Cookie, LoginResult } from './types.js';

interface User {
  readonly username: string;
  readonly password: string;
  /** The `Authorization` header from this user's latest login. If it is undefined, the next call logs in first. */
  authorization?: string | undefined;
}

type TokenResponse = Omit<LoginResult, 'headers' | 'cookies'>;

/** Calls the admin routes for the shared data or for one sandbox, and logs in when a call needs a token. */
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

  /** The header that selects the sandbox. `fetch` sends each character as one byte, so the name is UTF-8 encoded. */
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

  /**
   * Calls `path`, which is relative to the admin route. It tries `options.headers` and then each user's token, until
   * the status is neither 401 nor 403. If the call fails, it throws an `Error` with the server's explanation.
   */
  async call<T = void>(method: string, path: string, body?: unknown): Promise<T> {
    const send = (headers: ConnectOptions['headers']): Promise<Response> =>
      this.#send(method, `${routeToPath(this.options.adminRoute ?? 'admin')}/${path}`, body, headers);
    const isDenied = ({ status }: Response): boolean => status === 401 || status === 403;
    let response = this.options.headers && (await send(this.options.headers));
    for (const user of this.#users) {
      if (response && !isDenied(response)) break;
      response = user.authorization === undefined ? undefined : await send({ Authorization: user.authorization });
      if (response && response.status !== 401) continue;
      const { authorization } = await this.#logIn(user);
      response = await send({ Authorization: authorization });
    }
    return readResponse(response ?? (await send({})), method);
  }

  /**
   * Logs in, and remembers the user for later admin calls. A call that reads the request log may need this user's
   * token, because a server with access rules shows the content of a user's requests only to that user or an operator.
   */
  async login(username: string, password: string): Promise<LoginResult> {
    const user: User = { username, password };
    const { tokens, authorization, setCookies } = await this.#logIn(user);
    const existingIndex = this.#users.findIndex((other) => other.username === username);
    if (existingIndex >= 0) this.#users[existingIndex] = user;
    // The new user is tried first, or second if the options name an operator.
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

  /**
   * Makes the next call log in again. Waiting for a 401 is not enough, because a sandbox that is open to anyone treats
   * an expired token as an anonymous caller.
   */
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

  /** The `X-Backstage` header keeps the call out of the request log, and exempts it from mocks and simulated faults. */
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
