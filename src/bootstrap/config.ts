import type { DataOptions } from '../data/open-data.js';
import type { StaticFolder } from '../http/routing/static-files.js';
import type { InlineMockOptions } from '../modules/mocks/mocks.module.js';
import type { UserMiddlewareOptions } from '../modules/user-middleware/user-middleware.service.js';
import type { Settings } from '../settings/settings.js';

/** Everything that is needed to create a server, from the CLI or from the library. */
export interface ServerConfig extends UserMiddlewareOptions {
  readonly settings: Settings;
  readonly data: DataOptions;
  readonly staticFolders: readonly StaticFolder[];
  /** The settings, routes, middleware, contract and TLS files. They are never served as data or as static files. */
  readonly configFiles: readonly string[];
  /** Mock routes, injectors and middleware that are passed as values instead of being read from files. */
  readonly mocks?: InlineMockOptions | undefined;
  readonly onWarning: (message: string) => void;
}
