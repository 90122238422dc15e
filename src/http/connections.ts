import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../core/errors.js';
import { Log } from './logging/log.js';
import { endSocketWithProblem, errorToProblem } from './reply/problems.js';
import { getUrlPath, normalizePath } from './url.js';

/** The arguments of Node.js's `upgrade` event. `head` holds the bytes that arrived after the headers. */
export interface Upgrade {
  readonly req: IncomingMessage;
  readonly socket: Duplex;
  readonly head: Buffer;
}

/** An error that a handler throws is sent to the client, so a handler must not throw after it has responded. */
type UpgradeHandler = (upgrade: Upgrade) => Promise<void>;

/** How long a client has to complete the closing handshake when the server stops. */
const CLOSE_TIMEOUT_MS = 500;

export function createShuttingDownError(): Problem {
  return new Problem('shutting_down', 'The server is stopping.');
}

/** Routes WebSocket upgrade requests, and signals the shutdown to requests that wait or stream. */
@Injectable()
export class Connections {
  readonly #handlers = new Map<string, UpgradeHandler>();
  readonly #sockets = new Set<Duplex>();
  readonly #stopController = new AbortController();

  /**
   * The checks that run before the handler of every socket, in order. To reject the socket, a check either throws an
   * error, or sends a response itself and returns false.
   */
  upgradeChecks: readonly ((upgrade: Upgrade) => Promise<boolean> | void)[] = [];

  /** Handles a WebSocket request whose path has no handler of its own. */
  fallbackHandler: UpgradeHandler | undefined;

  constructor(private readonly log: Log) {
    // Every request that waits or streams listens to this signal, so Node.js must not warn about too many listeners.
    setMaxListeners(0, this.stopping);
  }

  get stopping(): AbortSignal {
    return this.#stopController.signal;
  }

  /**
   * Calls `listener` when the server stops, or in a microtask if it is already stopping. Returns a function that
   * unsubscribes.
   */
  onStop(listener: () => void): () => void {
    if (this.stopping.aborted) queueMicrotask(listener);
    else this.stopping.addEventListener('abort', listener);
    return () => this.stopping.removeEventListener('abort', listener);
  }

  /** Registers the handler for WebSocket requests to a path. */
  registerHandler(path: string, handler: UpgradeHandler): void {
    this.#handlers.set(normalizePath(path), handler);
  }

  /** Whether a WebSocket handler exists for the URL. The root path is excluded, since it belongs to the host app. */
  hasHandler(url: string): boolean {
    const path = normalizePath(getUrlPath(url));
    return path !== '' && this.#handlers.has(path);
  }

  /** The listener for an HTTP server's `upgrade` event. */
  readonly upgrade = (req: IncomingMessage, socket: Duplex, head: Buffer): void => {
    this.#sockets.add(socket);
    socket.on('error', () => socket.destroy()).once('close', () => this.#sockets.delete(socket));
    const path = getUrlPath(req.url ?? '');
    this.#handle(path, { req, socket, head }).catch((error: unknown) =>
      endSocketWithProblem(socket, errorToProblem(error, this.log, `The WebSocket at ${quote(path)}`)),
    );
  };

  /** Aborts `stopping`, and destroys the WebSockets that are still open shortly after. */
  stop(): void {
    this.#stopController.abort();
    setTimeout(() => this.#sockets.forEach((socket) => socket.destroy()), CLOSE_TIMEOUT_MS).unref();
  }

  async #handle(path: string, upgrade: Upgrade): Promise<void> {
    if (this.stopping.aborted) throw createShuttingDownError();
    for (const check of this.upgradeChecks) if ((await check(upgrade)) === false) return;
    const handler = this.#handlers.get(normalizePath(path)) ?? this.fallbackHandler;
    if (handler) return handler(upgrade);
    const paths = [...this.#handlers.keys()].filter((handlerPath) => handlerPath !== '');
    throw new Problem('route_not_found', `No WebSocket is at ${quote(path)}.`, {
      hint: paths.length > 0 ? `Use ${paths.join(', ')}.` : undefined,
    });
  }
}
