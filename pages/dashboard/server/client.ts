import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Site } from '../../../src/dashboard/site.js';
import { type Json, parse } from './exact-json.js';
import { asHeaderValue, type Login, storeLogin, tokenLogin } from './login.js';
import { Refusal } from './refusal.js';

interface Call {
  readonly method?: string;
  /** JSON text. */
  readonly body?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal | undefined;
}

async function bodyOf(response: Response): Promise<Json | undefined> {
  const text = await response.text();
  return response.headers.get('Content-Type')?.includes('json') ? parse(text) : undefined;
}

/** Calls the server's public routes, in one sandbox and with one login. */
export class Client {
  #renewing: Promise<void> | undefined;

  constructor(
    readonly site: Site,
    /** Empty for the shared data. */
    readonly sandbox: string,
    public login: Login | undefined,
    private readonly onLoginEnded: () => void,
  ) {}

  get eventsUrl(): string {
    const query = new URLSearchParams({ _sandbox: this.sandbox, access_token: this.login?.secret ?? '' });
    return `${location.origin.replace(/^http/, 'ws')}${this.site.routes.events}?${query.toString()}`;
  }

  /** Throws a `Refusal`. */
  async send(path: string, call: Call = {}): Promise<Response> {
    const used = this.login;
    let response = await this.#fetch(path, call);
    if (response.status === 401 && used) {
      if (this.login === used) await this.renewLogin();
      response = await this.#fetch(path, call);
    }
    if (response.ok) return response;
    throw new Refusal(response.status, await bodyOf(response));
  }

  async read(path: string, call?: Call): Promise<{ value: Json; headers: Headers }> {
    const response = await this.send(path, call);
    return { value: (await bodyOf(response)) ?? null, headers: response.headers };
  }

  /** For answers that hold none of the user's data. */
  async admin<T>(path: string, call?: Call): Promise<T> {
    const text = await (await this.send(`${this.site.routes.admin}/${path}`, call)).text();
    return JSON.parse(text || 'null') as T;
  }

  /** Gets a new token for one that has expired, and ends the login if there is none to get. */
  renewLogin(): Promise<void> {
    return (this.#renewing ??= this.#renew().finally(() => (this.#renewing = undefined)));
  }

  async #renew(): Promise<void> {
    const { name = '', refreshToken } = this.login ?? {};
    const body = JSON.stringify({ grant_type: 'refresh_token', refresh_token: refreshToken });
    const response = refreshToken ? await this.#fetch(this.site.routes.token, { method: 'POST', body }) : undefined;
    this.login = response?.ok ? tokenLogin(name, await response.json()) : undefined;
    storeLogin(this.login);
    if (!this.login) this.onLoginEnded();
  }

  #fetch(path: string, { headers, ...call }: Call): Promise<Response> {
    const own = {
      'X-Backstage': 'dashboard',
      'X-Sandbox': asHeaderValue(this.sandbox),
      Accept: 'application/json',
      ...(call.body !== undefined && { 'Content-Type': 'application/json' }),
      ...(this.login && { [this.login.header[0]]: this.login.header[1] }),
    };
    // The browser would else meet a challenge for Basic with a dialog of its own.
    const credentials = this.site.logins.includes('basic') ? 'omit' : 'same-origin';
    return fetch(path, { ...call, credentials, cache: 'no-store', headers: { ...own, ...headers } }).catch(() => {
      throw new Refusal(0);
    });
  }
}

export const ClientContext = createContext<Client | undefined>(undefined);

export function useClient(): Client {
  return useContext(ClientContext)!;
}
