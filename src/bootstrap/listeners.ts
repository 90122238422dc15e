import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { getErrorMessage, getSystemErrorCode, StartError } from '../core/errors.js';
import { Connections } from '../http/connections.js';
import { type Address, toLocalUrl } from './addresses.js';
import type { Application } from './application.js';
import { createHttpServer, createMessageClasses, type Tls } from './http-server.js';

const NO_IPV6_ERROR_CODES = new Set(['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT']);
const MAX_PORT_ATTEMPTS = 10;
const CLOSE_IDLE_INTERVAL_MS = 10;
/** How long a shutdown waits for running requests. Docker kills the process after 10 s, and saving takes time too. */
export const SHUTDOWN_GRACE_MS = 5000;

function toListenError({ host, port }: Address, error: unknown): StartError {
  const code = getSystemErrorCode(error);
  if (code === 'EADDRINUSE')
    return new StartError(`Port ${port} is in use. Stop what uses it, or choose another with --port.`);
  if (code === 'EACCES') return new StartError(`Port ${port} needs more rights. Choose another with --port.`);
  const isUnknownAddress = code === 'EADDRNOTAVAIL' || code === 'ENOTFOUND' || code === 'EAI_AGAIN';
  return new StartError(
    `Cannot listen on ${host}:${port}: ${isUnknownAddress ? 'that is no address of this machine' : getErrorMessage(error)}.`,
  );
}

interface Listener {
  readonly server: Server;
  readonly sockets: Set<Socket>;
  readonly port: number;
}

async function stopListener({ server, sockets }: Listener): Promise<void> {
  // Unused connections, which browsers open in advance, are destroyed here, since Node.js does not count them as idle.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  // A keep-alive connection only becomes idle after its running request has finished, so one call is not enough.
  const closeIdleTimer = setInterval(() => server.closeIdleConnections(), CLOSE_IDLE_INTERVAL_MS);
  const deadline = setTimeout(() => server.closeAllConnections(), SHUTDOWN_GRACE_MS);
  server.prependListener('request', (_, res) => res.setHeader('Connection', 'close'));
  await new Promise((done) => server.close(done));
  clearInterval(closeIdleTimer);
  clearTimeout(deadline);
}

/** The HTTP servers of one application, one for each address that it listens on. */
export class Listeners {
  readonly urls: string[] = [];
  readonly #listeners = new Set<Listener>();
  readonly #createServer: (isSecure: boolean) => Promise<Server>;

  constructor({ express: app, get }: Application, tls: Tls | undefined) {
    const classes = createMessageClasses(app);
    this.#createServer = async (isSecure) =>
      (await createHttpServer(app, classes, isSecure ? tls : undefined)).on('upgrade', get(Connections).upgrade);
  }

  async listenOn(address: Address): Promise<void> {
    try {
      const { host, isSecure } = address;
      const { port } = await (host === 'localhost'
        ? this.#bindLoopbacks(address)
        : this.#bind(isSecure, host === '*' ? undefined : host, address.port));
      this.urls.push(toLocalUrl({ ...address, port }));
    } catch (error) {
      throw error instanceof StartError ? error : toListenError(address, error);
    }
  }

  /** Stops listening, and waits up to `SHUTDOWN_GRACE_MS` for running requests. */
  async close(): Promise<void> {
    await Promise.all([...this.#listeners].map(stopListener));
  }

  async #bind(isSecure: boolean, host: string | undefined, port: number): Promise<Listener> {
    const server = await this.#createServer(isSecure);
    const sockets = new Set<Socket>();
    server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
    await once(server.listen({ host, port }), 'listening');
    const listener = { server, sockets, port: (server.address() as AddressInfo).port };
    this.#listeners.add(listener);
    return listener;
  }

  /** Binds both 127.0.0.1 and ::1, since clients resolve `localhost` to either. */
  async #bindLoopbacks({ isSecure, port }: Address): Promise<Listener> {
    for (let attempt = 1; ; attempt++) {
      const ipv4 = await this.#bind(isSecure, '127.0.0.1', port);
      try {
        return await this.#bind(isSecure, '::1', ipv4.port);
      } catch (error) {
        if (NO_IPV6_ERROR_CODES.has(getSystemErrorCode(error) ?? '')) return ipv4;
        if (port !== 0 || attempt === MAX_PORT_ATTEMPTS) throw error;
        // The system chose a port that is free on IPv4 but in use on IPv6, so try again with another.
        this.#listeners.delete(ipv4);
        await stopListener(ipv4);
      }
    }
  }
}
