import type { RequestHandler } from 'express';
import type { RestReads } from '../api/api.module.js';
import type { DataService } from '../../data/data.service.js';
import type { SandboxService } from '../../data/sandbox.service.js';
import type { BodyReader } from '../../http/body/body-reader.js';
import type { Connections } from '../../http/connections.js';
import type { Authenticator } from '../../http/authenticator.js';
import type { Log } from '../../http/logging/log.js';
import type { RouteTable } from '../../http/routing/route-table.js';
import type { Settings } from '../../settings/settings.js';

/** The options that may contain functions, and so cannot be part of the settings. */
export interface MockValues {
  readonly routes?: object | undefined;
  readonly injectors?: readonly object[] | undefined;
  readonly middlewares?: Readonly<Record<string, RequestHandler>> | undefined;
}

export interface MockModuleOptions extends MockValues {
  /** For mock entries in the data: the data's name in error messages, and the folder for relative file paths. */
  readonly data: { readonly label: string; readonly folder: string };
  /** Whether a file below a folder is one that may be served at all. */
  readonly isPublic: (folder: string, file: string) => boolean;
}

/** The injection token for `MockModuleOptions`. */
export const MOCK_MODULE_OPTIONS = Symbol('MockModuleOptions');

export interface MockDependencies {
  readonly options: MockModuleOptions;
  readonly dataService: DataService;
  readonly sandboxService: SandboxService;
  readonly authenticator: Authenticator;
  readonly bodyReader: BodyReader;
  readonly reads: RestReads;
  readonly routes: RouteTable;
  readonly connections: Connections;
  readonly log: Log;
  readonly settings: Settings;
}
