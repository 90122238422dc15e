import type { SettingsInput } from '../../settings/input.js';

/**
 * For each collection: how many items were added, how many it has now, and where their fields came from. `preset` means
 * the built-in fields for a common name, such as `users`, and `generic` means `name`, `description` and `createdAt`.
 */
export type GenerateResult = Record<
  string,
  { added: number; total: number; fieldsFrom: 'schema' | 'items' | 'preset' | 'generic' }
>;

export interface ConnectOptions {
  /** An operator's login, for a server with authentication. The client logs in again when its token expires. */
  username?: string | undefined;
  password?: string | undefined;
  /** Credentials to send instead of a login, such as `X-API-KEY` or a Basic `Authorization` header. */
  headers?: Readonly<Record<string, string>> | undefined;
  /** The server's `Admin.Route`, if it is not `admin`. */
  adminRoute?: string | undefined;
  /** The server's `Authentication.TokenRoute`, if it is not `token`. */
  tokenRoute?: string | undefined;
}

export interface MockResponse {
  /** The response body. */
  mock?: unknown;
  statusCode?: number;
  headers?: Readonly<Record<string, string | number | boolean | readonly string[]>>;
  /** In milliseconds. */
  delay?: number;
  description?: string;
}

export interface MockConfig extends MockResponse {
  /** A mock with the same id is replaced. */
  id?: string;
  /** The mock handles only this many requests. Later ones get the normal response. */
  times?: number;
  /** Simulates a network failure. With `lost-response`, the request is handled, but its response never arrives. */
  fault?: 'reset' | 'hang' | 'truncate' | 'lost-response';
  /** A body that is sent in parts: either plain chunks or server-sent events. */
  stream?: { chunks?: readonly unknown[]; events?: readonly unknown[]; intervalMs?: number };
  /** Alternative responses. The server sends the first one whose `when` condition matches the request. */
  responses?: readonly (MockResponse & { when?: object })[];
  /** The names of built-in middleware, such as `_IterateResponse`. */
  middlewares?: readonly string[];
  /** The mock needs no credentials. */
  public?: boolean;
}

export interface AddedMock {
  readonly id: string;
  remove(): Promise<void>;
}

/** An entry of the request log. Secrets, such as passwords and tokens, are replaced by `***`. */
export interface LoggedRequest<Body = Record<string, unknown>> {
  readonly id: number;
  readonly time: string;
  readonly method: string;
  readonly path: string;
  readonly query: string;
  readonly queryParams: Readonly<Record<string, string | string[]>>;
  /** Null if the connection closed before the response was complete. */
  readonly status: number | null;
  readonly durationMs: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly requestBody: Body;
  readonly responseBody: unknown;
}

/** Selects logged requests. An object matches if the request has at least its fields. A RegExp can replace a string. */
export interface RequestFilter {
  method?: string;
  path?: string | RegExp;
  status?: number | null;
  /** The whole query as text, or some of its parameters. */
  query?: string | RegExp | Readonly<Record<string, string | number | boolean | RegExp | readonly string[]>>;
  headers?: Readonly<Record<string, string | RegExp>>;
  requestBody?: unknown;
  responseBody?: unknown;
}

/** A cookie in the form that Playwright's `addCookies` takes. */
export interface Cookie {
  name: string;
  value: string;
  url: string;
  httpOnly?: boolean;
}

export interface LoginResult {
  readonly access_token: string;
  readonly refresh_token: string;
  readonly token_type: 'Bearer';
  readonly expires_in: number;
  /** The headers for requests as this user: `Authorization`, and `X-Sandbox` in a sandbox. */
  readonly headers: Record<string, string>;
  /** The cookie of `Authentication.Cookie`, if that is set, and the sandbox's cookie. */
  readonly cookies: Cookie[];
}

/** Controls a server's shared data, or one of its sandboxes. */
export interface TestClient {
  /** The origin, such as `http://localhost:49152`. The data is under `/api`. */
  readonly url: string;
  /** Opens a sandbox, which is a private copy of the starting data. The default name is a random one. */
  sandbox(name?: string): Promise<Sandbox>;
  /** Adds a mock, which comes before all other routes: `mock('GET /api/notes', { statusCode: 503, times: 1 })`. */
  mock(route: string, config: MockConfig): Promise<AddedMock>;
  /** Replaces the rules for simulated delays and errors. `{}` switches them off. */
  simulate(rules: NonNullable<SettingsInput['Simulate']>): Promise<void>;
  /** Lists the logged requests that match, oldest first. */
  requests<Body = Record<string, unknown>>(filter?: RequestFilter): Promise<LoggedRequest<Body>[]>;
  /** Returns the oldest logged request that matches, or waits for one for up to `timeout` ms (default: 4,000). */
  waitForRequest<Body = Record<string, unknown>>(
    filter: RequestFilter,
    options?: { timeout?: number },
  ): Promise<LoggedRequest<Body>>;
  clearRequests(): Promise<void>;
  /**
   * Restores the data that the server's `seed` option names. Without that option, it restores the data as first loaded
   * or last edited by hand. It also removes the mocks that were added at run time.
   */
  reset(): Promise<void>;
  /**
   * Adds generated items until each collection has the given count: `generate({ users: 200 })`. `seed` is the seed of
   * the random generator, which defaults to the setting `Generate.Seed`.
   */
  generate(counts: Readonly<Record<string, number>>, options?: { seed?: number }): Promise<GenerateResult>;
  takeSnapshot(name: string): Promise<void>;
  restoreSnapshot(name: string): Promise<void>;
  deleteSnapshot(name: string): Promise<void>;
  /** `shared` is true for a snapshot of the shared data, which a sandbox can restore but not delete. */
  listSnapshots(): Promise<{ name: string; createdAt: string; shared: boolean }[]>;
  /** Logs in one of `Authentication.Users`, or an account by its email or username. */
  login(username: string, password: string): Promise<LoginResult>;
  login(user: { username: string; password: string }): Promise<LoginResult>;
  /** Expires the access tokens that have been issued so far. Refresh tokens stay valid. */
  expireTokens(): Promise<void>;
}

export interface Sandbox extends TestClient {
  readonly name: string;
  /** Send these with a request to make it use the sandbox. */
  readonly headers: Record<string, string>;
  /** Add these to a browser to make all its requests and sockets use the sandbox. */
  readonly cookies: Cookie[];
  /** Drops the sandbox. */
  close(): Promise<void>;
}
