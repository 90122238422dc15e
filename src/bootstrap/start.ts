import { readFileSync } from 'node:fs';
import { getErrorMessage, StartError } from '../core/errors.js';
import { Connections } from '../http/connections.js';
import { type AddressOverrides, isLoopback, parseAddresses } from './addresses.js';
import { type Application, createApplication } from './application.js';
import type { ServerConfig } from './config.js';
import type { Tls } from './http-server.js';
import { Listeners } from './listeners.js';

interface ListenOptions extends AddressOverrides {
  /** The path of the PEM certificate file, for an https address. */
  readonly cert?: string | undefined;
  /** The path of the PEM file that holds the private key of `cert`. */
  readonly key?: string | undefined;
  /** Runs when the application is ready, before any client can reach it. */
  readonly beforeListen?: () => Promise<void>;
}

export interface RunningServer extends Pick<Application, 'get'> {
  readonly urls: readonly string[];
  /** Finishes running requests, saves the data and releases all resources. It is safe to call twice. */
  close(): Promise<void>;
}

function readTls({ cert, key }: ListenOptions, needsTls: boolean): Tls | undefined {
  if (!needsTls && cert === undefined && key === undefined) return undefined;
  if (!needsTls) throw new StartError('--cert and --key need an https address, as in --urls https://localhost:57602.');
  if (cert === undefined || key === undefined) throw new StartError('An https address needs --cert and --key.');
  try {
    return { cert: readFileSync(cert), key: readFileSync(key) };
  } catch (error) {
    throw new StartError(`Cannot read the certificate or key: ${getErrorMessage(error)}.`);
  }
}

/** Creates the application, and listens on every address in the setting `Urls`. */
export async function startServer(serverConfig: ServerConfig, options: ListenOptions): Promise<RunningServer> {
  const addresses = parseAddresses(serverConfig.settings.Urls, options);
  const needsTls = addresses.some(({ isSecure }) => isSecure);
  const tls = readTls(options, needsTls);
  const tlsFiles = [options.cert, options.key].filter((file) => file !== undefined);
  const application = await createApplication({
    ...serverConfig,
    // The server never serves a file in `configFiles`, so the private key cannot be downloaded.
    configFiles: [...serverConfig.configFiles, ...tlsFiles],
  });
  const listeners = new Listeners(application, tls);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    application.get(Connections).stop();
    return (closing ??= listeners.close().then(() => application.close()));
  };

  try {
    await options.beforeListen?.();
    for (const address of addresses) await listeners.listenOn(address);
  } catch (error) {
    await close();
    throw error;
  }
  const publicAddress = addresses.find((address) => !isLoopback(address));
  if (publicAddress && !serverConfig.settings.Authentication.Enabled)
    serverConfig.onWarning(
      `Listening on ${publicAddress.host} without authentication: anyone who can reach this machine can use the data.`,
    );
  return { get: application.get, urls: listeners.urls, close };
}
