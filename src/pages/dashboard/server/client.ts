import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { SiteConfig } from '../../../modules/dashboard/site-config.js';
import { type Json, parse } from './exact-json.js';
import { announceLogin, announceLogout, requestLogins } from './login-sharing.js';
import {
  encodeHeaderValue,
  buildLoginHeaders,
  type Login,
  readStoredLogin,
  storeLogin,
  createTokenLogin,
} from './login.js';
import { ApiError } from './api-error.js';

interface RequestOptions {
  readonly method?: string;
  /** JSON text, or the content of a file. */
  readonly body?: string | Blob;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal | undefined;
}

/**
 * A token counts as expired this long before `expiresAt`. The server rounds the expiry down to a second, and a request
 * takes some time to arrive.
 */
const EXPIRY_MARGIN_MS = 1500;

async function readJsonBody(response: Response): Promise<Json | undefined> {
  const text = await response.text();
  return response.headers.get('Content-Type')?.includes('json') ? parse(text) : undefined;
}

/** The HTTP client of the dashboard and the playground. Each instance uses one sandbox and one login. */
export class Client {
  #pendingRenewal: Promise<void> | undefined;

  constructor(
    readonly site: SiteConfig,
    /** Empty for the shared data. */
    readonly sandbox: string,
    public login: Login | undefined,
    private readonly onLoginEnded: () => void,
  ) {}

  get eventsUrl(): string {
    const query = new URLSearchParams({ _sandbox: this.sandbox, access_token: this.login?.secret ?? '' });
    return `${location.origin.replace(/^http/, 'ws')}${this.site.routes.events}?${query.toString()}`;
  }

  /**
   * The `credentials` option of `fetch`. It is `omit` under Basic auth, because the browser would show its own login
   * dialog on a 401.
   */
  get credentials(): RequestCredentials {
    return this.site.logins.includes('basic') ? 'omit' : 'same-origin';
  }

  /** Throws an `ApiError` if the response is an error or the server cannot be reached. */
  async send(path: string, options: RequestOptions = {}): Promise<Response> {
    const response = await this.retryAfterRenewal(() => this.#fetch(path, options));
    if (response.ok) return response;
    throw new ApiError(response.status, await readJsonBody(response));
  }

  /** Sends a request and parses the response without rounding big numbers. The value is null if it is not JSON. */
  async fetchJson(path: string, options?: RequestOptions): Promise<{ value: Json; headers: Headers }> {
    const response = await this.send(path, options);
    return { value: (await readJsonBody(response)) ?? null, headers: response.headers };
  }

  /** Calls an admin route. It uses `JSON.parse`, which rounds big numbers, so do not use it for the user's data. */
  async callAdmin<T>(path: string, options?: RequestOptions): Promise<T> {
    const text = await (await this.send(`${this.site.routes.admin}/${path}`, options)).text();
    return JSON.parse(text || 'null') as T;
  }

  /**
   * Sends a request. If a request with a login gets a 401, this tries to renew the login, and retries once.
   * `sendRequest` must read `this.login` on each call, so that the retry has the new token.
   */
  async retryAfterRenewal(sendRequest: () => Promise<Response>): Promise<Response> {
    const usedLogin = this.login;
    const response = await sendRequest();
    if (response.status !== 401 || !usedLogin) return response;
    if (this.login === usedLogin) await this.renewLogin();
    return sendRequest();
  }

  async logOut(): Promise<void> {
    const { login } = this;
    // The page forgets the login even if the server cannot be told.
    if (login?.refreshToken) await this.send(this.site.routes.logout, { method: 'POST' }).catch(() => undefined);
    if (login) announceLogout(login);
    this.#endLogin();
  }

  /**
   * Renews an expired token. Call this before a request that can return public data, because the server may treat an
   * expired token as an anonymous caller instead of responding with a 401.
   */
  async renewIfExpired(): Promise<void> {
    if (Date.now() + EXPIRY_MARGIN_MS > (this.login?.expiresAt ?? Infinity)) await this.renewLogin();
  }

  /** Replaces the token, whether or not it has expired. Ends the login if the token cannot be renewed. */
  renewLogin(): Promise<void> {
    return (this.#pendingRenewal ??= this.#renew().finally(() => (this.#pendingRenewal = undefined)));
  }

  async #renew(): Promise<void> {
    const oldLogin = this.login;
    if (!oldLogin?.refreshToken) return this.#endLogin();
    const body = JSON.stringify({ grant_type: 'refresh_token', refresh_token: oldLogin.refreshToken });
    const response = await this.#fetch(this.site.routes.token, { method: 'POST', body });
    if (!response.ok) {
      // A refresh token works only once, and another tab may have used it first. Ask that tab for the renewed login.
      await requestLogins();
      if (this.login === oldLogin) this.#endLogin();
      return;
    }
    const renewed = createTokenLogin(oldLogin.name, await response.json(), oldLogin.id);
    // The user may have logged out in the meantime.
    if (!this.login) return;
    this.login = renewed;
    storeLogin(renewed);
    announceLogin(renewed);
  }

  #endLogin(): void {
    if (!this.login) return;
    // Clear the stored login only if it is this client's. Another `Client` of this tab may have stored a newer token,
    // or a different login.
    if (readStoredLogin()?.secret === this.login.secret) storeLogin(undefined);
    this.login = undefined;
    this.onLoginEnded();
  }

  #fetch(path: string, { headers, ...options }: RequestOptions): Promise<Response> {
    const allHeaders = {
      // This header keeps the request out of the request log, and exempts it from mocks and simulated faults.
      'X-Backstage': 'dashboard',
      'X-Sandbox': encodeHeaderValue(this.sandbox),
      Accept: 'application/json',
      ...(options.body !== undefined && {
        'Content-Type': typeof options.body === 'string' ? 'application/json' : 'application/octet-stream',
      }),
      ...buildLoginHeaders(this.login),
      ...headers,
    };
    const { credentials } = this;
    return fetch(path, { ...options, credentials, cache: 'no-store', headers: allHeaders }).catch(() => {
      throw new ApiError(0);
    });
  }
}

export const ClientContext = createContext<Client | undefined>(undefined);

export function useClient(): Client {
  return useContext(ClientContext)!;
}
