import { Inject, Injectable } from '@nestjs/common';
import type { WebSocket, WebSocketServer } from 'ws';
import { Problem } from '../core/errors.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { Connections, type Upgrade } from './connections.js';
import { endSocketWith } from './reply/problems.js';

const GOING_AWAY = 1001;

/** Completes WebSocket handshakes. `ws` loads with the first one. */
@Injectable()
export class WebSockets {
  #server: Promise<WebSocketServer> | undefined;

  constructor(
    private readonly connections: Connections,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** `use` gets a socket that is checked for life, and closed when the server stops. */
  async accept({ req, socket, head }: Upgrade, use: (webSocket: WebSocket) => void): Promise<void> {
    const server = await (this.#server ??= this.#createServer());
    server.handleUpgrade(req, socket, head, (webSocket) => {
      this.#watch(webSocket);
      use(webSocket);
    });
  }

  async #createServer(): Promise<WebSocketServer> {
    const { WebSocketServer: Server } = await import('ws');
    const server = new Server({ noServer: true, clientTracking: false, maxPayload: this.settings.Limits.BodyBytes });
    return server.on('wsClientError', (error, socket) =>
      endSocketWith(socket, new Problem('bad_request', `The WebSocket request is not valid: ${error.message}.`)),
    );
  }

  #watch(webSocket: WebSocket): void {
    let hasAnswered = true;
    const heartbeat = setInterval(() => {
      if (!hasAnswered) return webSocket.terminate();
      hasAnswered = false;
      webSocket.ping();
    }, this.settings.Events.HeartbeatMs);
    const forgetStop = this.connections.onStop(() => webSocket.close(GOING_AWAY, 'The server is stopping.'));
    // After a client's bad frame, `ws` closes the socket by itself, with the cause.
    webSocket.on('error', () => {}).on('pong', () => (hasAnswered = true));
    webSocket.once('close', () => {
      clearInterval(heartbeat);
      forgetStop();
    });
  }
}
