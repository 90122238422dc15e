import { statSync } from 'node:fs';
import type { StaticFolder } from '../http/static-files.js';
import type { Blueprint } from '../server/application.js';
import { startServer } from '../server/start.js';
import { environmentLayers, fileLayers, type Layer } from '../settings/layers.js';
import { resolveSettings } from '../settings/resolve.js';
import type { Arguments } from './arguments.js';
import { bannerOf } from './banner.js';

const DEFAULT_SOURCE = 'datastore.json';
const DEFAULT_STATIC_FOLDER = 'wwwroot';

function warn(message: string): void {
  process.stderr.write(`Warning: ${message}\n`);
}

/** Whatever a settings file has narrowed the delay to, the flag means every request. */
function fixedDelay(milliseconds: string): object {
  return { ...resolveSettings([], warn).Simulate.Delay, Enabled: true, MinMs: milliseconds, MaxMs: milliseconds };
}

function flagLayers({ urls, readOnly, quiet, delay, settings }: Arguments): Layer[] {
  return [
    { origin: '--urls', values: { Urls: urls } },
    { origin: 'flags', values: { 'Api:ReadOnly': readOnly, 'Log:Quiet': quiet } },
    { origin: '--delay', values: { 'Simulate:Delay': delay === undefined ? undefined : fixedDelay(delay) } },
    ...settings.map(([key, value]) => ({ origin: `--${key}`, values: { [key]: value } })),
  ];
}

function staticFolderOf({ serve }: Arguments): StaticFolder | undefined {
  if (serve !== undefined) return { path: serve, isSinglePageApp: true };
  const hasDefault = statSync(DEFAULT_STATIC_FOLDER, { throwIfNoEntry: false })?.isDirectory();
  return hasDefault ? { path: DEFAULT_STATIC_FOLDER, isSinglePageApp: false } : undefined;
}

function blueprintOf(args: Arguments, env: NodeJS.ProcessEnv): Blueprint {
  const { sources, seed, inMemory, encoding } = args;
  const files = fileLayers(args.config, env.ASPNETCORE_ENVIRONMENT || env.NODE_ENV, { encoding, warn });
  return {
    settings: resolveSettings([...files, ...environmentLayers(env), ...flagLayers(args)], warn),
    data: { locations: sources.length > 0 ? sources : [DEFAULT_SOURCE], seed, inMemory, encoding },
    staticFolder: staticFolderOf(args),
    ownFiles: files.map(({ origin }) => origin),
    onWarning: warn,
  };
}

/** The handlers stay: npm passes on a Ctrl+C that the terminal has sent too, and that must not cut the save short. */
function stopSignal(): Promise<void> {
  return new Promise((done) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => done());
  });
}

/** Resolves once a signal has stopped the server. */
export async function serve(args: Arguments, env: NodeJS.ProcessEnv): Promise<void> {
  // A reader of the log that goes away, as `| head` does, is no reason to stop serving.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const blueprint = blueprintOf(args, env);
  const port = args.port ?? (args.urls === undefined ? env.PORT || undefined : undefined);
  const server = await startServer(blueprint, { ...args, port });
  const stopped = stopSignal();
  if (!blueprint.settings.Log.Quiet) process.stdout.write(await bannerOf(server, blueprint.settings));
  await stopped;
  await server.close();
}
