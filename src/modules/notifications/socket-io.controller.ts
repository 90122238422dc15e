import { All, Controller, Get, Inject, type OnModuleDestroy, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { requireAllowedOrigin } from '../../data/caller.js';
import { sendAsset } from '../../http/assets.js';
import { Connections } from '../../http/connections.js';
import { Authenticator } from '../../http/authenticator.js';
import { Log } from '../../http/logging/log.js';
import { Lazy } from '../../http/lazy.js';
import { getCaller } from '../../http/request-caller.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { routeToPath, SETTINGS, type Settings } from '../../settings/settings.js';
import { ChangeFeed } from './change-feed.js';
import type { SocketIoApp } from './socket-io-app.js';

/** Forwards requests to socket.io, which loads on first use. `UpdatesGateway` checks the credentials. */
@Controller()
@SetRouteMetadata({ skipsAuthGuard: true })
export class SocketIoController implements OnModuleDestroy {
  readonly #app: Lazy<SocketIoApp>;

  constructor(
    authenticator: Authenticator,
    feed: ChangeFeed,
    connections: Connections,
    log: Log,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#app = new Lazy(async () =>
      (await import('./socket-io-app.js')).startSocketIo({ authenticator, feed, connections, log, settings }),
    );
    connections.route(routeToPath(settings.Events.SocketIoRoute), async (upgrade) =>
      (await this.#app.get()).upgrade(upgrade),
    );
  }

  @Get(['socket.io.js', 'socket.io.min.js'])
  client(@Res() res: Response): Promise<void> {
    return sendAsset(res, 'socket.io', 'socket.io.min.js');
  }

  @All()
  async poll(@Req() req: Request, @Res() res: Response): Promise<void> {
    requireAllowedOrigin(getCaller(req));
    (await this.#app.get()).request(req, res);
  }

  onModuleDestroy(): Promise<void> {
    return this.#app.close();
  }
}
