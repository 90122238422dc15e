import { Inject, Injectable } from '@nestjs/common';
import type { WebSocket, WebSocketServer } from 'ws';
import { Problem } from '../core/errors.js';
import { Lazy } from '../core/lazy.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { Connections, type Upgrade } from './connections.js';
import { endSocketWithProblem } from './reply/problems.js';

const GOING_AWAY_CLOSE_CODE = 1001;

/** Completes WebSocket handshakes. The `ws` package is loaded for the first handshake. */
@Injectable()
export class WebSockets {
  readonly #server = new Lazy(() => this.#createServer());

  constructor(
    private readonly connections: Connections,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Passes the WebSocket to `onOpen`. The socket gets a heartbeat, and is closed when the server stops. */
  async accept({ req, socket, head }: Upgrade, onOpen: (webSocket: WebSocket) => void): Promise<void> {
    const server = await this.#server.get();
    server.handleUpgrade(req, socket, head, (webSocket) => {
      this.#addHeartbeatAndCloseOnStop(webSocket);
      onOpen(webSocket);
    });
  }

  async #createServer(): Promise<WebSocketServer> {
    const { WebSocketServer: Server } = await import('ws');
    const server = new Server({ noServer: true, clientTracking: false, maxPayload: this.settings.Limits.BodyBytes });
    return server.on('wsClientError', (error, socket) =>
      endSocketWithProblem(socket, new Problem('bad_request', `The WebSocket request is not valid: ${error.message}.`)),
    );
  }

  #addHeartbeatAndCloseOnStop(webSocket: WebSocket): void {
    let isAlive = true;
    const heartbeat = setInterval(() => {
      if (!isAlive) return webSocket.terminate();
      isAlive = false;
      webSocket.ping();
    }, this.settings.Events.HeartbeatMs);
    const removeStopListener = this.connections.onStop(() =>
      webSocket.close(GOING_AWAY_CLOSE_CODE, 'The server is stopping.'),
    );
    // Errors are ignored: after an invalid frame, `ws` closes the socket itself and tells the client why.
    webSocket.on('error', () => {}).on('pong', () => (isAlive = true));
    webSocket.once('close', () => {
      clearInterval(heartbeat);
      removeStopListener();
    });
  }
}
