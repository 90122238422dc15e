import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { NestFactory } from '@nestjs/core';
import express, { type Express, type RequestHandler } from 'express';
import { AppModule, type GlobalProviders, loadOptionalModules, buildRouteTable } from '../app.module.js';
import { StartError } from '../core/errors.js';
import { type DataOptions, type OpenData, openData } from '../data/open-data.js';
import { describeUnknownResources } from '../data/unknown-resources.js';
import { Connections } from '../http/connections.js';
import { EntryChecks } from '../http/entry-checks.js';
import { DynamicRoutes } from '../http/routing/dynamic-routes.js';
import { Dispatcher } from '../http/routing/dispatcher.js';
import { Log } from '../http/logging/log.js';
import { NEST_APP_OPTIONS } from '../http/lazy.js';
import { PublishedContract } from '../http/routing/published-contract.js';
import { ReplyAdapter } from '../http/reply/reply-adapter.js';
import { RequestLog } from '../http/logging/request-log.js';
import { disableCompression } from '../http/reply/compression.js';
import { SETTINGS_FILE_NAME, StaticFiles, type StaticFolder } from '../http/routing/static-files.js';
import { removeControlHeaders } from '../http/sandbox.js';
import {
  UserMiddlewarePipeline,
  type UserMiddlewareOptions,
} from '../modules/user-middleware/user-middleware-pipeline.js';
import { methodOverride } from '../modules/user-middleware/method-override.js';
import type { MockValues } from '../modules/mocks/mocks.module.js';
import { getDialect, type Settings } from '../settings/settings.js';
import { withContract } from './with-contract.js';

/** Everything that is needed to create a server, from the CLI or from the library. */
export interface ServerConfig extends UserMiddlewareOptions {
  readonly settings: Settings;
  readonly data: DataOptions;
  readonly staticFolders: readonly StaticFolder[];
  /** The settings, routes, middleware and TLS files. They are never served as data or as static files. */
  readonly ownFiles: readonly string[];
  readonly mocks?: MockValues | undefined;
  readonly onWarning: (message: string) => void;
}

/** A server that does not listen yet. */
export interface Application extends Pick<OpenData, 'services' | 'source'> {
  readonly express: Express;
  readonly dispatcher: Dispatcher;
  readonly connections: Connections;
  /** Undefined unless there are rewrites or middleware. */
  readonly userMiddleware: UserMiddlewarePipeline | undefined;
  readonly contract: PublishedContract | undefined;
  readonly dynamicRoutes: DynamicRoutes;
  readonly apiPath: string;
  close(): Promise<void>;
}

function createLog({ settings, onWarning }: ServerConfig): Log {
  const writesTo = (sink: string): boolean => settings.Serilog.WriteTo.some(({ Name }) => Name === sink);
  return new Log({ toConsole: writesTo('Console') && !settings.Log.Quiet, toFile: writesTo('File'), onWarning });
}

function createExpressApp(
  { settings, log, requestLog }: GlobalProviders,
  userMiddleware: UserMiddlewarePipeline | undefined,
  dispatcher: Dispatcher,
  entryChecks: EntryChecks,
): Express {
  const handlers: (RequestHandler | false | undefined)[] = [
    log.requestLogger,
    entryChecks.middleware,
    settings.Api.RestOnly && removeControlHeaders,
    dispatcher.enterSandbox,
    requestLog.middleware,
    !settings.Compression.Enabled && disableCompression,
    // This runs before the user's middleware, so that the middleware sees the overridden method.
    getDialect(settings).hasMethodOverride && methodOverride,
    ...(userMiddleware?.handlers ?? []),
    dispatcher.middleware,
  ];
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  return app.use(handlers.filter((handler) => typeof handler === 'function'));
}

/** Lists the configuration files that must never be served. */
function listPrivateFiles({
  ownFiles,
  settings: { Accounts, Schemas, CustomResponse, Mocks, Proxy },
}: ServerConfig): string[] {
  const named = [
    Accounts.CredentialsFile,
    Mocks.File,
    Mocks.Injectors,
    Mocks.Store,
    Proxy.Record,
    ...Object.values(Schemas),
    ...CustomResponse.Scripts.map(({ Module }) => Module),
  ];
  return [...ownFiles, ...named.filter((file) => typeof file === 'string')].map((file) => resolve(file));
}

export async function createApplication(given: ServerConfig): Promise<Application> {
  const { serverConfig, modules, contract } = await withContract(given);
  const { settings, staticFolders } = serverConfig;
  for (const { path } of staticFolders) {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
      throw new StartError(`Cannot serve ${path}: it is not a folder.`);
  }
  const routes = buildRouteTable(settings);
  const ownFiles = listPrivateFiles(serverConfig);
  const isSettingsFile = (path: string): boolean => SETTINGS_FILE_NAME.test(basename(path)) || ownFiles.includes(path);
  const log = createLog(serverConfig);
  const closers: (() => Promise<void>)[] = [() => log.close()];
  const close = async (): Promise<void> => {
    try {
      await closers.pop()?.();
    } finally {
      if (closers.length > 0) await close();
    }
  };

  try {
    const { services, source } = await openData(serverConfig.data, settings, {
      warn: (message) => log.warn(message),
      isSettingsFile,
      atClose: (closer) => closers.push(closer),
    });
    const staticFiles = new StaticFiles(staticFolders, () => [...source.files, ...ownFiles], isSettingsFile);
    const dynamicRoutes = new DynamicRoutes();
    const dispatcher = new Dispatcher(
      routes,
      services.dataService,
      services.sandboxService,
      log,
      dynamicRoutes,
      settings,
      staticFolders.length > 0 ? staticFiles : undefined,
    );
    await dispatcher.warnAboutHiddenRoutes();
    for (const warning of describeUnknownResources(settings, services.dataService.getReaderWithoutAccessRules().names))
      log.warn(warning);
    const userMiddleware =
      (serverConfig.rewrites ?? serverConfig.middlewares) &&
      new UserMiddlewarePipeline(services, dispatcher, log, settings);
    await userMiddleware?.use(serverConfig);

    const entryChecks = new EntryChecks(settings, log);
    const connections = new Connections(log, async (upgrade) => {
      entryChecks.checkUpgrade(upgrade.req);
      return userMiddleware?.allowsUpgrade(upgrade) ?? true;
    });
    const mocks = {
      ...serverConfig.mocks,
      data: { label: source.label, folder: source.files[0] === undefined ? resolve() : dirname(source.files[0]) },
      isPublic: (folder: string, file: string): boolean => staticFiles.isPublic(folder, file),
    };
    const globalProviders = {
      settings,
      services,
      log,
      routes,
      connections,
      dynamicRoutes,
      mocks,
      requestLog: new RequestLog(services.accessRules, services.sandboxService, routes, settings),
    };
    const app = createExpressApp(globalProviders, userMiddleware, dispatcher, entryChecks);
    const nest = await NestFactory.create(
      AppModule.forRoot(globalProviders, [...modules, ...(await loadOptionalModules(settings))]),
      new ReplyAdapter(app),
      NEST_APP_OPTIONS,
    );
    closers.push(() => {
      connections.stop();
      return nest.close();
    });
    await nest.init();
    return {
      express: app,
      dispatcher,
      connections,
      userMiddleware,
      services,
      source,
      contract,
      dynamicRoutes,
      apiPath: routes.apiPath,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
