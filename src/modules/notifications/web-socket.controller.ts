import { Controller, Get, Inject } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import { Authenticator, readSocketCredentials } from '../../http/authenticator.js';
import { Connections, type Upgrade } from '../../http/connections.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { WebSockets } from '../../http/web-sockets.js';
import { routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import { ChangeFeedService, parseCollectionFilter } from './change-feed.service.js';

const POLICY_VIOLATION_CLOSE_CODE = 1008;

/** Sends changes over a plain WebSocket. It also listens at `/`, where clients of Fake JSON Server (.NET) connect. */
@Controller()
@Public()
export class WebSocketController {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly feedService: ChangeFeedService,
    private readonly webSockets: WebSockets,
    connections: Connections,
    @Inject(SETTINGS) { Events }: Settings,
  ) {
    for (const path of [routeToPath(Events.WebSocketRoute), '/'])
      connections.registerHandler(path, (upgrade) => this.#open(upgrade));
  }

  @Get()
  rejectPlainRequest(): never {
    throw new Problem('upgrade_required', 'This address takes only WebSocket connections.', {
      hint: 'Open it with new WebSocket(url).',
      headers: { Upgrade: 'websocket' },
    });
  }

  async #open(upgrade: Upgrade): Promise<void> {
    const { req, socket } = upgrade;
    const session = await this.authenticator.authenticateConnection(readSocketCredentials(req));
    const includesCollection = parseCollectionFilter(req.url ?? '');
    // Load other replicas' earlier writes first, so that the client does not receive them as new changes.
    await this.feedService.refreshData(session);
    await this.webSockets.accept(upgrade, (webSocket) => {
      const unwatch = session.watch((reason) => webSocket.close(POLICY_VIOLATION_CLOSE_CODE, reason));
      const unsubscribe = this.feedService.subscribe(session, {
        includesCollection,
        send(notifications) {
          socket.cork();
          for (const { json } of notifications) webSocket.send(json);
          socket.uncork();
        },
        unsentBytes: () => webSocket.bufferedAmount,
        disconnect: () => webSocket.terminate(),
      });
      webSocket.once('close', unwatch).once('close', unsubscribe);
    });
  }
}
