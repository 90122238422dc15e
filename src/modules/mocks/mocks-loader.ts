import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { getErrorMessage } from '../../core/errors.js';
import { Lazy } from '../../core/lazy.js';
import { isMockEntry } from '../../core/store/mock-entries.js';
import { SERVER_CALLER } from '../../data/caller.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import type { MockEngine } from './engine.js';
import { MockDependencies } from './mock-dependencies.js';

/** Loads the mock engine on demand: at startup if there are mocks, or else when the first mock is added. */
@Injectable()
export class MocksLoader extends Lazy<MockEngine> implements OnModuleInit, OnModuleDestroy {
  constructor(
    private readonly dependencies: MockDependencies,
    dynamicRoutes: DynamicRoutes,
  ) {
    super(async () => {
      const engine = await (await import('./engine.js')).MockEngine.start(dependencies);
      dynamicRoutes.findMockHandler = (routeRequest, res) => engine.findHandler(routeRequest, res);
      dynamicRoutes.listMocks = (scope) => engine.listPublishedMocks(scope);
      return engine;
    });
  }

  async onModuleInit(): Promise<void> {
    const { options, settings, dataService, log } = this.dependencies;
    const { File, Injectors } = settings.Mocks;
    const isConfigured = (options.routes ?? options.injectors ?? File ?? Injectors) !== undefined;
    if (isConfigured || dataService.getReaderWithoutAccessRules().mockEntries.length > 0) {
      await this.get();
      return;
    }
    dataService.subscribe(SERVER_CALLER, ({ id, value }) => {
      // A null id means that a whole top-level value has changed, and it may now define a mock.
      if (id === null && isMockEntry(value)) this.get().catch((error: unknown) => log.warn(getErrorMessage(error)));
    });
  }

  async onModuleDestroy(): Promise<void> {
    (await this.getIfStarted())?.close();
  }
}
