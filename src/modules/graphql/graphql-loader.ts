import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Door } from '../../data/door.js';
import { Connections } from '../../http/connections.js';
import { Gate } from '../../http/gate.js';
import { Log } from '../../http/logging/log.js';
import { OnFirstUse } from '../../http/on-first-use.js';
import { WebSockets } from '../../http/web-sockets.js';
import { ChangeFeed } from '../notifications/notifications.module.js';
import { pathOfRoute, SETTINGS, type Settings } from '../../settings/settings.js';
import type { Engine } from './engine.js';

@Injectable()
export class GraphqlLoader extends OnFirstUse<Engine> implements OnModuleDestroy {
  constructor(
    door: Door,
    gate: Gate,
    feed: ChangeFeed,
    webSockets: WebSockets,
    connections: Connections,
    log: Log,
    @Inject(SETTINGS) settings: Settings,
  ) {
    super(async () => (await import('./engine.js')).startEngine({ door, gate, feed, webSockets, log, settings }));
    connections.route(pathOfRoute(settings.GraphQL.Route), async (upgrade) => (await this.get()).upgrade(upgrade));
  }

  onModuleDestroy(): Promise<void> {
    return this.close();
  }
}
