import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Lazy } from '../../core/lazy.js';
import { Connections, createShuttingDownError } from '../../http/connections.js';
import { routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import type { GraphqlDriver } from './graphql.driver.js';

/** Loads `@nestjs/graphql` and its driver on first use, as that takes longer than starting the rest of the server. */
@Injectable()
export class GraphqlLoaderService extends Lazy<GraphqlDriver> implements OnModuleDestroy {
  #isDestroyed = false;

  constructor(moduleLoader: LazyModuleLoader, connections: Connections, @Inject(SETTINGS) settings: Settings) {
    super(async () => (await import('./graphql.driver.js')).loadGraphqlModule(moduleLoader, settings));
    connections.registerHandler(routeToPath(settings.GraphQL.Route), async (upgrade) =>
      (await this.get()).handleUpgrade(upgrade),
    );
  }

  /** Rejects after shutdown. A host app can still forward requests then, and they must not use or start the driver. */
  override get(): Promise<GraphqlDriver> {
    return this.#isDestroyed ? Promise.reject(createShuttingDownError()) : super.get();
  }

  async onModuleDestroy(): Promise<void> {
    this.#isDestroyed = true;
    await (await this.getIfStarted())?.stop();
  }
}
