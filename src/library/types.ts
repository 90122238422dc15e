import type { SettingsInput } from '../settings/input.js';
import type { TestClient } from './client/types.js';

type Middleware = (...args: never[]) => unknown;

/** The options that `createServer` and `createHandler` share. */
export interface CommonOptions {
  /** The data, as in a data file. It is copied, and writes stay in memory. */
  data?: object | undefined;
  /** Instead of `data`: one or more JSON, CSV, YAML or NDJSON files, folders, modules or URLs. */
  source?: string | readonly string[] | undefined;
  /** Instead of `data` and `source`: the `postgres://` URL of a database that keeps the data. */
  store?: string | undefined;
  /** A source that is served while `source` or `store` holds no data. It is never written. */
  seed?: string | undefined;
  /** Adds generated items until each collection has the given count, at the start and after a reset. */
  generate?: Readonly<Record<string, number>> | undefined;
  /** Writes leave the source untouched. */
  inMemory?: boolean | undefined;
  /** The encoding of files that are not UTF-8 or UTF-16, such as `windows-1252`. */
  encoding?: string | undefined;
  /** A folder of static files. */
  serve?: string | undefined;
  /** A settings file. None is read unless it is named here. */
  config?: string | undefined;
  /** Settings as in `appsettings.json`. They override those in `config`. */
  settings?: SettingsInput | undefined;
  /** As in a routes file of json-server: `{ '/v2/*': '/api/$1' }`. */
  rewrites?: Readonly<Record<string, string>> | undefined;
  /**
   * Express 4 middleware `(req, res, next)` that runs before the routes. If this is an object, only its `globals` entry
   * runs for every request, and mock routes refer to the other entries by name.
   */
  middlewares?: readonly Middleware[] | Readonly<Record<string, Middleware | readonly Middleware[]>> | undefined;
  /** Mock routes, or the path of a file of them. */
  mocks?: object | string | undefined;
  /** Fields to add to the mock routes that match, or the path of a file of them. */
  injectors?: readonly object[] | string | undefined;
  /** The URL to forward a request to if no route matches it. */
  proxy?: string | undefined;
  /** The file in which proxied requests and their responses are saved as mock routes. */
  record?: string | undefined;
  /** The path of an OpenAPI contract to serve. */
  openapi?: string | undefined;
  /** Called with each warning that the CLI would print. */
  onWarning?: ((message: string) => void) | undefined;
}

export interface ServerOptions extends CommonOptions {
  /** The default is a free port, unless the setting `Urls` names one. */
  port?: number | undefined;
  host?: string | undefined;
  /** The path of a PEM certificate, for an `https` address in the setting `Urls`. */
  cert?: string | undefined;
  /** The path of the certificate's PEM key. */
  key?: string | undefined;
}

interface Controls extends Pick<TestClient, 'generate' | 'reset'> {
  /** Waits for running writes, saves the data, and releases everything that would keep the process alive. */
  close(): Promise<void>;
}

export interface FakeServer extends TestClient, Pick<Controls, 'close'> {}

/** The part of Node's `IncomingMessage` that `shouldHandle` usually needs. */
export interface HandlerRequest {
  url?: string | undefined;
  method?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
}

export interface HandlerOptions extends CommonOptions {
  /** If this returns false, the request is passed to `next`, whatever its path. */
  shouldHandle?(this: void, req: HandlerRequest): boolean;
}

export interface FakeHandler extends Controls {
  /** Takes Node's request and response. Without `next`, it responds to every request itself. */
  (req: HandlerRequest, res: object, next?: (error?: unknown) => void): void;
  /** A listener for the host server's `upgrade` event. It ignores WebSockets at paths that it does not serve. */
  readonly upgrade: (req: HandlerRequest, socket: object, head: Uint8Array) => void;
  /** Settles when the data is loaded. Awaiting it is optional, since requests wait for the data. */
  readonly ready: Promise<void>;
}
