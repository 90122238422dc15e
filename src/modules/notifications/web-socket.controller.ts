import { Controller, Get, Inject } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import { Connections, type Upgrade } from '../../http/connections.js';
import { Authenticator, socketCredentials } from '../../http/authenticator.js';
import { WithTraits } from '../../http/traits.js';
import { WebSockets } from '../../http/web-sockets.js';
import { pathOfRoute, SETTINGS, type Settings } from '../../settings/settings.js';
import { ChangeFeed, wantedIn } from './change-feed.js';

const POLICY_VIOLATION = 1008;

/** Sends changes over a plain WebSocket. It also listens at `/`, where clients of the .NET server connect. */
@Controller()
@WithTraits({ isOpen: true })
export class WebSocketController {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly feed: ChangeFeed,
    private readonly webSockets: WebSockets,
    connections: Connections,
    @Inject(SETTINGS) { Events }: Settings,
  ) {
    for (const path of [pathOfRoute(Events.WebSocketRoute), '/'])
      connections.route(path, (upgrade) => this.#open(upgrade));
  }

  @Get()
  explain(): never {
    throw new Problem('upgrade_required', 'This address takes only WebSocket connections.', {
      hint: 'Open it with new WebSocket(url).',
      headers: { Upgrade: 'websocket' },
    });
  }

  async #open(upgrade: Upgrade): Promise<void> {
    const { req, socket } = upgrade;
    const pass = await this.authenticator.admit(socketCredentials(req));
    const wants = wantedIn(req.url ?? '');
    await this.feed.catchUp(pass);
    await this.webSockets.accept(upgrade, (webSocket) => {
      const unwatch = pass.watch((reason) => webSocket.close(POLICY_VIOLATION, reason));
      const unfollow = this.feed.follow(pass, {
        wants,
        send(notices) {
          socket.cork();
          for (const { json } of notices) webSocket.send(json);
          socket.uncork();
        },
        unsentBytes: () => webSocket.bufferedAmount,
        drop: () => webSocket.terminate(),
      });
      webSocket.once('close', unwatch).once('close', unfollow);
    });
  }
}
