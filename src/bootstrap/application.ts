import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { NestFactory } from '@nestjs/core';
import express, { type Express, type RequestHandler } from 'express';
import { AppModule, type Foundation, optionalModulesOf, routeTableOf } from '../app.module.js';
import { StartError } from '../core/errors.js';
import { type DataOptions, type OpenData, openDoor } from '../data/open-door.js';
import { describeUnknownResources } from '../data/unknown-resources.js';
import { Connections } from '../http/connections.js';
import { EntryChecks } from '../http/entry-checks.js';
import { Detours } from '../http/routing/detours.js';
import { Dispatcher } from '../http/routing/dispatcher.js';
import { Log } from '../http/logging/log.js';
import { QUIET_NEST } from '../http/on-first-use.js';
import { PublishedContract } from '../http/routing/published-contract.js';
import { ReplyAdapter } from '../http/reply/reply-adapter.js';
import { RequestLog } from '../http/logging/request-log.js';
import { withoutCompression } from '../http/reply/compression.js';
import { SETTINGS_FILE_NAME, StaticFiles, type StaticFolder } from '../http/routing/static-files.js';
import { withoutControlHeaders } from '../http/sandbox.js';
import { Front, type FrontOptions } from '../modules/user-middleware/front.js';
import { methodOverride } from '../modules/user-middleware/method-override.js';
import type { MockValues } from '../modules/mocks/mocks.module.js';
import { dialectOf, type Settings } from '../settings/settings.js';
import { withContract } from './with-contract.js';

/** All that a server is made from, whether the command or the library starts it. */
export interface Blueprint extends FrontOptions {
  readonly settings: Settings;
  readonly data: DataOptions;
  readonly staticFolders: readonly StaticFolder[];
  /** Settings, routes, middleware and TLS keys: neither data nor static files. */
  readonly ownFiles: readonly string[];
  readonly mocks?: MockValues | undefined;
  readonly onWarning: (message: string) => void;
}

/** A server that does not listen yet. */
export interface Application extends Pick<OpenData, 'door' | 'source'> {
  readonly express: Express;
  readonly dispatcher: Dispatcher;
  readonly connections: Connections;
  /** Undefined unless there are rewrites or middleware. */
  readonly front: Front | undefined;
  readonly contract: PublishedContract | undefined;
  readonly detours: Detours;
  readonly apiPath: string;
  close(): Promise<void>;
}

function logOf({ settings, onWarning }: Blueprint): Log {
  const writesTo = (sink: string): boolean => settings.Serilog.WriteTo.some(({ Name }) => Name === sink);
  return new Log({ toConsole: writesTo('Console') && !settings.Log.Quiet, toFile: writesTo('File'), onWarning });
}

function expressWith(
  { settings, log, requestLog }: Foundation,
  front: Front | undefined,
  dispatcher: Dispatcher,
  entryChecks: EntryChecks,
): Express {
  const handlers: (RequestHandler | false | undefined)[] = [
    log.requests,
    entryChecks.middleware,
    settings.Api.RestOnly && withoutControlHeaders,
    dispatcher.enterSandbox,
    requestLog.middleware,
    !settings.Compression.Enabled && withoutCompression,
    // Before the user's middleware, so that a check of theirs sees the method that counts.
    dialectOf(settings).hasMethodOverride && methodOverride,
    ...(front?.handlers ?? []),
    dispatcher.middleware,
  ];
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  return app.use(handlers.filter((handler) => typeof handler === 'function'));
}

function privateFilesOf({
  ownFiles,
  settings: { Accounts, Schemas, CustomResponse, Mocks, Proxy },
}: Blueprint): string[] {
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

export async function createApplication(given: Blueprint): Promise<Application> {
  const { blueprint, modules, contract } = await withContract(given);
  const { settings, staticFolders } = blueprint;
  for (const { path } of staticFolders) {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
      throw new StartError(`Cannot serve ${path}: it is not a folder.`);
  }
  const routes = routeTableOf(settings);
  const ownFiles = privateFilesOf(blueprint);
  const isSettingsFile = (path: string): boolean => SETTINGS_FILE_NAME.test(basename(path)) || ownFiles.includes(path);
  const log = logOf(blueprint);
  const closers: (() => Promise<void>)[] = [() => log.close()];
  const close = async (): Promise<void> => {
    try {
      await closers.pop()?.();
    } finally {
      if (closers.length > 0) await close();
    }
  };

  try {
    const { door, source } = await openDoor(blueprint.data, settings, {
      warn: (message) => log.warn(message),
      isSettingsFile,
      atClose: (closer) => closers.push(closer),
    });
    const staticFiles = new StaticFiles(staticFolders, () => [...source.files, ...ownFiles], isSettingsFile);
    const detours = new Detours();
    const dispatcher = new Dispatcher(
      routes,
      door,
      log,
      detours,
      settings,
      staticFolders.length > 0 ? staticFiles : undefined,
    );
    await dispatcher.warnOfHiddenRoutes();
    for (const warning of describeUnknownResources(settings, door.unguardedReader().names)) log.warn(warning);
    const front = (blueprint.rewrites ?? blueprint.middlewares) && new Front(door, dispatcher, log, settings);
    await front?.use(blueprint);

    const entryChecks = new EntryChecks(settings, log);
    const connections = new Connections(log, async (upgrade) => {
      entryChecks.checkUpgrade(upgrade.req);
      return front?.admitsUpgrade(upgrade) ?? true;
    });
    const mocks = {
      ...blueprint.mocks,
      data: { label: source.label, folder: source.files[0] === undefined ? resolve() : dirname(source.files[0]) },
      isPublic: (folder: string, file: string): boolean => staticFiles.isPublic(folder, file),
    };
    const foundation = {
      settings,
      door,
      log,
      routes,
      connections,
      detours,
      mocks,
      requestLog: new RequestLog(door, routes, settings),
    };
    const app = expressWith(foundation, front, dispatcher, entryChecks);
    const nest = await NestFactory.create(
      AppModule.on(foundation, [...modules, ...(await optionalModulesOf(settings))]),
      new ReplyAdapter(app),
      QUIET_NEST,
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
      front,
      door,
      source,
      contract,
      detours,
      apiPath: routes.apiPath,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
