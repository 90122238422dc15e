import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Connections } from '../../http/connections.js';
import { Authenticator } from '../../http/authenticator.js';
import { Log } from '../../http/logging/log.js';
import { Lazy } from '../../http/lazy.js';
import { WebSockets } from '../../http/web-sockets.js';
import { ChangeFeed } from '../notifications/notifications.module.js';
import { routeToPath, SETTINGS, type Settings } from '../../settings/settings.js';
import type { Engine } from './engine.js';

/** Starts the GraphQL engine on first use, and routes WebSocket upgrades to it. */
@Injectable()
export class GraphqlLoader extends Lazy<Engine> implements OnModuleDestroy {
  constructor(
    dataService: DataService,
    sandboxService: SandboxService,
    authenticator: Authenticator,
    feed: ChangeFeed,
    webSockets: WebSockets,
    connections: Connections,
    log: Log,
    @Inject(SETTINGS) settings: Settings,
  ) {
    super(async () =>
      (await import('./engine.js')).startEngine({
        dataService,
        sandboxService,
        authenticator,
        feed,
        webSockets,
        log,
        settings,
      }),
    );
    connections.route(routeToPath(settings.GraphQL.Route), async (upgrade) => (await this.get()).upgrade(upgrade));
  }

  onModuleDestroy(): Promise<void> {
    return this.close();
  }
}
