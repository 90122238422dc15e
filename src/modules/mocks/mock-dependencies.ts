import { Inject, Injectable } from '@nestjs/common';
import type { RequestHandler } from 'express';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Authenticator } from '../../http/authenticator.js';
import { Connections } from '../../http/connections.js';
import { Log } from '../../http/logging/log.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import { RouteTable } from '../../http/routing/route-table.js';
import { StaticFiles } from '../../http/routing/static-files.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { RestReadService } from '../api/api.module.js';

/** The options that may contain functions, and so cannot be part of the settings. */
export interface InlineMockOptions {
  /** The content of a mocks file. It is used instead of `Mocks.File`. */
  readonly routes?: object | undefined;
  /** The injector definitions. They are used instead of the file `Mocks.Injectors`. */
  readonly injectors?: readonly object[] | undefined;
  /** The user's middleware functions, by the names that a route can list. */
  readonly middlewares?: Readonly<Record<string, RequestHandler>> | undefined;
}

export interface MockModuleOptions extends InlineMockOptions {
  /** For mocks that are declared in the data file: its name in error messages, and the base of relative file paths. */
  readonly data: { readonly label: string; readonly folder: string };
}

/** The injection token for `MockModuleOptions`. */
export const MOCK_MODULE_OPTIONS = Symbol('MockModuleOptions');

/** Bundles the providers for the code that runs mock routes, which is not managed by Nest and so cannot inject them. */
@Injectable()
export class MockDependencies {
  constructor(
    @Inject(MOCK_MODULE_OPTIONS) readonly options: MockModuleOptions,
    @Inject(SETTINGS) readonly settings: Settings,
    readonly dataService: DataService,
    readonly sandboxService: SandboxService,
    readonly authenticator: Authenticator,
    readonly readService: RestReadService,
    readonly routeTable: RouteTable,
    readonly dynamicRoutes: DynamicRoutes,
    readonly staticFiles: StaticFiles,
    readonly connections: Connections,
    readonly log: Log,
  ) {}
}
