import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { RestReads } from '../api/api.module.js';
import { getErrorMessage } from '../../core/errors.js';
import { isMockEntry } from '../../core/store/mock-entries.js';
import { SERVER_CALLER } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { Connections } from '../../http/connections.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import { Authenticator } from '../../http/authenticator.js';
import { Log } from '../../http/logging/log.js';
import { Lazy } from '../../http/lazy.js';
import { RouteTable } from '../../http/routing/route-table.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { MockEngine } from './engine.js';
import { MOCK_MODULE_OPTIONS, type MockModuleOptions } from './mock-dependencies.js';

/** Loads the mock engine on demand: at startup if there are mocks, or else when the first mock is added. */
@Injectable()
export class MocksLoader extends Lazy<MockEngine> implements OnModuleInit, OnModuleDestroy {
  constructor(
    @Inject(MOCK_MODULE_OPTIONS) private readonly options: MockModuleOptions,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly dataService: DataService,
    private readonly log: Log,
    sandboxService: SandboxService,
    authenticator: Authenticator,
    bodyReader: BodyReader,
    reads: RestReads,
    routes: RouteTable,
    connections: Connections,
    dynamicRoutes: DynamicRoutes,
  ) {
    super(async () => {
      const engine = await (
        await import('./engine.js')
      ).MockEngine.start({
        options,
        dataService,
        sandboxService,
        authenticator,
        bodyReader,
        reads,
        routes,
        connections,
        log,
        settings,
      });
      dynamicRoutes.findMockHandler = (routeRequest) => engine.findHandler(routeRequest);
      dynamicRoutes.listMocks = (scope) => engine.listPublishedMocks(scope);
      return engine;
    });
  }

  async onModuleInit(): Promise<void> {
    const { File, Injectors } = this.settings.Mocks;
    const isConfigured = (this.options.routes ?? this.options.injectors ?? File ?? Injectors) !== undefined;
    if (isConfigured || this.dataService.getReaderWithoutAccessRules().mockEntries.length > 0) {
      await this.get();
      return;
    }
    this.dataService.subscribe(SERVER_CALLER, ({ id, value }) => {
      // A null id means that a whole top-level value has changed, and it may now define a mock.
      if (id === null && isMockEntry(value))
        this.get().catch((error: unknown) => this.log.warn(getErrorMessage(error)));
    });
  }

  onModuleDestroy(): Promise<void> {
    return this.close();
  }
}
