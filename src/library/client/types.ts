import type { SettingsInput } from '../../settings/input.js';

/** For each collection: how many items were added, how many it has now, and where their fields came from. */
export type GenerateResult = Record<
  string,
  { added: number; total: number; fieldsFrom: 'schema' | 'items' | 'preset' | 'generic' }
>;

export interface ConnectOptions {
  /** An operator's login, for a server with authentication. The client logs in again when its token ends. */
  username?: string | undefined;
  password?: string | undefined;
  /** Sent with each call instead, such as `X-API-KEY` or a Basic `Authorization`. */
  headers?: Readonly<Record<string, string>> | undefined;
  /** The server's `Admin.Route`, if it is not `admin`. */
  adminRoute?: string | undefined;
  /** The server's `Authentication.TokenRoute`, if it is not `token`. */
  tokenRoute?: string | undefined;
}

export interface MockResponse {
  /** The body. */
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
  /** After this many requests, the real data answers again. */
  times?: number;
  fault?: 'reset' | 'hang' | 'truncate' | 'lost-response';
  /** A body that is sent in parts: either plain chunks or server-sent events. */
  stream?: { chunks?: readonly unknown[]; events?: readonly unknown[]; intervalMs?: number };
  /** Alternatives, of which the first whose `when` holds answers. */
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

/** An entry of the request log. Its secrets read `***`. */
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

/** An object matches if it has at least the given fields. A regular expression can stand for any text. */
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
  /** `Authorization`, and the sandbox's header. */
  readonly headers: Record<string, string>;
  /** The cookie of `Authentication.Cookie`, if that is set, and the sandbox's cookie. */
  readonly cookies: Cookie[];
}

/** Steers a server's shared data, or one of its sandboxes. */
export interface TestClient {
  /** The origin, such as `http://localhost:49152`. The data is under `/api`. */
  readonly url: string;
  /** Opens a private copy of the starting data. Without a name, it gets a random one. */
  sandbox(name?: string): Promise<Sandbox>;
  /** Adds a mock, which comes before all other routes: `mock('GET /api/notes', { statusCode: 503, times: 1 })`. */
  mock(route: string, config: MockConfig): Promise<AddedMock>;
  /** Replaces the simulation. `{}` switches it off. */
  simulate(rules: NonNullable<SettingsInput['Simulate']>): Promise<void>;
  /** Lists the logged requests that match, oldest first. */
  requests<Body = Record<string, unknown>>(filter?: RequestFilter): Promise<LoggedRequest<Body>[]>;
  /** Returns the oldest logged request that matches, and waits for one if there is none yet. The default is 4,000 ms. */
  waitForRequest<Body = Record<string, unknown>>(
    filter: RequestFilter,
    options?: { timeout?: number },
  ): Promise<LoggedRequest<Body>>;
  clearRequests(): Promise<void>;
  /** Resets the data to the seed, or else to the data as first loaded or last edited by hand. It removes added mocks. */
  reset(): Promise<void>;
  /** Tops collections up to these counts with generated items: `generate({ users: 200 })`. */
  generate(counts: Readonly<Record<string, number>>, options?: { seed?: number }): Promise<GenerateResult>;
  takeSnapshot(name: string): Promise<void>;
  restoreSnapshot(name: string): Promise<void>;
  deleteSnapshot(name: string): Promise<void>;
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
