import type { SettingsInput } from '../settings/input.js';

type Middleware = (...args: never[]) => unknown;

export interface CommonOptions {
  /** The data, as in a data file. It is copied, and writes stay in memory. */
  data?: object | undefined;
  /** In place of `data`: one or more files, folders, JavaScript modules or URLs. */
  source?: string | readonly string[] | undefined;
  /** In place of both: the `postgres://` URL of a database that keeps the data. */
  store?: string | undefined;
  /** A source that is served while the store is empty, and never written. */
  seed?: string | undefined;
  /** Writes leave the source untouched. */
  inMemory?: boolean | undefined;
  /** The encoding of files that are not UTF-8 or UTF-16, such as `windows-1252`. */
  encoding?: string | undefined;
  /** A folder of static files. */
  serve?: string | undefined;
  /** A settings file. None is read unless it is named here. */
  config?: string | undefined;
  /** Settings as in `appsettings.json`. They win over `config`. */
  settings?: SettingsInput | undefined;
  /** As in a routes file of json-server: `{ '/v2/*': '/api/$1' }`. */
  rewrites?: Readonly<Record<string, string>> | undefined;
  /** Functions `(req, res, next)` for Express 4, which run before the routes. In an object, only `globals` does, and the others are for mock routes to name. */
  middlewares?: readonly Middleware[] | Readonly<Record<string, Middleware | readonly Middleware[]>> | undefined;
  /** Mock routes, or the path of a file of them. */
  mocks?: object | string | undefined;
  /** Fields to add to the mock routes that match, or the path of a file of them. */
  injectors?: readonly object[] | string | undefined;
  /** The URL to which whatever nothing else answers is forwarded. */
  proxy?: string | undefined;
  /** The file that saves the proxy's exchanges as mock routes. */
  record?: string | undefined;
  /** The path of an OpenAPI contract to serve. */
  openapi?: string | undefined;
  /** Hears what the command would print as a warning. */
  onWarning?: ((message: string) => void) | undefined;
}

export interface ServerOptions extends CommonOptions {
  /** A free one is picked, unless this or the setting `Urls` names one. */
  port?: number | undefined;
  host?: string | undefined;
  /** The path of a PEM certificate, for an `https` address in the setting `Urls`. */
  cert?: string | undefined;
  /** The path of the certificate's PEM key. */
  key?: string | undefined;
}

interface Controls {
  /** Goes back to the seed, else to the data as first loaded or last edited by hand. */
  reset(): Promise<void>;
  /** Finishes running writes, saves, and leaves no handle open. */
  close(): Promise<void>;
}

export interface FakeServer extends Controls {
  /** The origin, such as `http://localhost:49152`. The data is under `/api`. */
  readonly url: string;
}

/** As much of Node's `IncomingMessage` as `shouldHandle` tends to need. */
export interface HandlerRequest {
  url?: string | undefined;
  method?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
}

export interface HandlerOptions extends CommonOptions {
  /** A request for which this gives false is passed on, whatever its path. */
  shouldHandle?(this: void, req: HandlerRequest): boolean;
}

export interface FakeHandler extends Controls {
  /** Takes Node's own request and response. With no `next`, it answers every request itself. */
  (req: HandlerRequest, res: object, next?: (error?: unknown) => void): void;
  /** A listener for the host server's `upgrade` event. It leaves alone the WebSockets that are not its own. */
  readonly upgrade: (req: HandlerRequest, socket: object, head: Uint8Array) => void;
  /** Settles once the data is loaded. Requests wait for it by themselves. */
  readonly ready: Promise<void>;
}
