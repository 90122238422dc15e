import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { NestFactory } from '@nestjs/core';
import express, { type Express } from 'express';
import { AppModule, routeTableOf } from '../app.module.js';
import { StartError } from '../core/errors.js';
import { type DataOptions, type OpenData, openDoor } from '../data/open-door.js';
import { openState } from '../data/open-state.js';
import { Connections } from '../http/connections.js';
import { cors } from '../http/cors.js';
import { Dispatcher } from '../http/dispatcher.js';
import { Log } from '../http/log.js';
import { QUIET_NEST } from '../http/on-first-use.js';
import { ReplyAdapter } from '../http/reply-adapter.js';
import { StaticFiles, type StaticFolder } from '../http/static-files.js';
import type { Settings } from '../settings/settings.js';

/** All that a server is made from, whether the command or the library starts it. */
export interface Blueprint {
  readonly settings: Settings;
  readonly data: DataOptions;
  readonly staticFolder: StaticFolder | undefined;
  /** Settings files and TLS keys: neither data nor static files. */
  readonly ownFiles: readonly string[];
  readonly onWarning: (message: string) => void;
}

/** A server that does not listen yet. */
export interface Application extends OpenData {
  readonly express: Express;
  readonly dispatcher: Dispatcher;
  readonly connections: Connections;
  readonly apiPath: string;
  close(): Promise<void>;
}

const SETTINGS_FILE_NAME = /^appsettings(?:\..*)?\.json$/i;

function logOf({ settings, onWarning }: Blueprint): Log {
  const writesTo = (sink: string): boolean => settings.Serilog.WriteTo.some(({ Name }) => Name === sink);
  return new Log({ toConsole: writesTo('Console') && !settings.Log.Quiet, toFile: writesTo('File'), onWarning });
}

function expressWith(log: Log, dispatcher: Dispatcher): Express {
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  return app.use([log.requests, cors, dispatcher.middleware].filter((middleware) => middleware !== undefined));
}

export async function createApplication(blueprint: Blueprint): Promise<Application> {
  const { settings, staticFolder } = blueprint;
  if (staticFolder && !statSync(staticFolder.path, { throwIfNoEntry: false })?.isDirectory()) {
    throw new StartError(`Cannot serve ${staticFolder.path}: it is not a folder.`);
  }
  const routes = routeTableOf(settings);
  const ownFiles = blueprint.ownFiles.map((file) => resolve(file));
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
    const warn = (message: string): void => log.warn(message);
    const { door, source } = await openDoor(blueprint.data, settings, { warn, isSettingsFile });
    closers.push(() => door.close());
    const state = await openState(source.stateFolder, warn);
    closers.push(() => state.close());
    const staticFiles =
      staticFolder && new StaticFiles(staticFolder, () => [...source.files, ...ownFiles], isSettingsFile);
    const dispatcher = new Dispatcher(routes, door, log, staticFiles);
    await dispatcher.warnOfHiddenRoutes();

    const app = expressWith(log, dispatcher);
    const connections = new Connections(log);
    const root = AppModule.on({ settings, door, state, log, routes, connections });
    const nest = await NestFactory.create(root, new ReplyAdapter(app), QUIET_NEST);
    closers.push(() => {
      connections.stop();
      return nest.close();
    });
    await nest.init();
    return { express: app, dispatcher, connections, door, source, apiPath: routes.apiPath, close };
  } catch (error) {
    await close();
    throw error;
  }
}
