import { statSync } from 'node:fs';
import { startServer } from '../bootstrap/start.js';
import { StartError } from '../core/errors.js';
import { GenerateService } from '../data/generate/generate.service.js';
import { getDialect } from '../settings/settings.js';
import type { Arguments } from './arguments.js';
import { buildBanner, describeGeneratedItems, describeUnsavedSources } from './banner.js';
import { addSampleData } from './sample-data.js';
import { loadCliConfig } from './cli-config.js';
import { listenForSnapshotCommand } from './snapshots.js';
import { watchFiles } from './watch.js';

/** Windows sends SIGBREAK for Ctrl+Break, and SIGHUP when the console closes. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'];
/**
 * A parent process, such as PM2, can stop the server with this IPC message. On Windows, a signal from another process
 * kills the server before it can save.
 */
const STOP_MESSAGE = 'shutdown';

/**
 * The handlers are never removed. npm forwards a Ctrl+C that the terminal has also sent, and the second signal must not
 * interrupt the final save.
 */
function waitForStopSignal(): Promise<void> {
  return new Promise((done) => {
    for (const signal of STOP_SIGNALS) process.on(signal, () => done());
    process.on('message', (message) => message === STOP_MESSAGE && done());
  });
}

/** Starts the server and prints the banner. Resolves once a signal or `STOP_MESSAGE` has stopped the server. */
export async function serve(
  cliArgs: Arguments,
  env: NodeJS.ProcessEnv,
  beforeListen: () => Promise<void>,
): Promise<void> {
  // Keep serving if the output pipe is closed, as happens with `| head`.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const cliConfig = await loadCliConfig(cliArgs, env);
  const { args, serverConfig } = cliConfig;
  const { settings } = serverConfig;
  const snapshotFolder = args.snapshots ?? (getDialect(settings).hasJsonServerFlags ? '.' : undefined);
  if (snapshotFolder !== undefined && !statSync(snapshotFolder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new StartError(`Cannot save snapshots in ${snapshotFolder}: it is not a folder.`);
  }
  // `cliArgs` holds only the command line, while `args` also has the flags from `json-server.json`.
  // `--port` wins over `PORT`, which wins over `json-server.json`. With `--urls`, only `--port` changes the port.
  const port = cliArgs.port ?? (args.urls === undefined ? env.PORT || args.port : undefined);
  const samples = addSampleData(serverConfig);
  const server = await startServer(samples?.serverConfig ?? serverConfig, { ...args, port, beforeListen });
  const stopped = waitForStopSignal();
  const log = (text: string): void => {
    if (!settings.Log.Quiet) process.stdout.write(`${text}\n`);
  };
  if (args.watch) watchFiles(server, cliConfig, log);
  if (snapshotFolder !== undefined) listenForSnapshotCommand(server, snapshotFolder, log);
  const notes = [
    ...(samples ? [samples.note] : []),
    ...describeGeneratedItems(server.get(GenerateService).startupReport),
    ...describeUnsavedSources(serverConfig),
    ...(snapshotFolder === undefined ? [] : ['Type s and Enter to save a snapshot.']),
    ...(args.watch ? ['Watching...'] : []),
  ];
  log(await buildBanner(server, settings, notes));
  await stopped;
  await server.close();
}
