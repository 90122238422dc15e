import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { RestReads } from '../api/api.module.js';
import { messageOf } from '../../core/errors.js';
import { isMockEntry } from '../../core/store/mock-entries.js';
import { THE_SERVER } from '../../data/caller.js';
import { Door } from '../../data/door.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { Connections } from '../../http/connections.js';
import { Detours } from '../../http/routing/detours.js';
import { Gate } from '../../http/gate.js';
import { Log } from '../../http/logging/log.js';
import { OnFirstUse } from '../../http/on-first-use.js';
import { RouteTable } from '../../http/routing/route-table.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { MockEngine } from './engine.js';
import { MOCK_SURROUNDINGS, type MockSurroundings } from './needs.js';

@Injectable()
export class MocksLoader extends OnFirstUse<MockEngine> implements OnModuleInit, OnModuleDestroy {
  constructor(
    @Inject(MOCK_SURROUNDINGS) private readonly given: MockSurroundings,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly door: Door,
    private readonly log: Log,
    gate: Gate,
    bodies: BodyReader,
    reads: RestReads,
    routes: RouteTable,
    connections: Connections,
    detours: Detours,
  ) {
    super(async () => {
      const engine = await (
        await import('./engine.js')
      ).MockEngine.start({ given, door, gate, bodies, reads, routes, connections, log, settings });
      detours.mocks = (arrival) => engine.claim(arrival);
      detours.listMocks = (scope) => engine.publish(scope);
      return engine;
    });
  }

  async onModuleInit(): Promise<void> {
    const { File, Injectors } = this.settings.Mocks;
    const isConfigured = (this.given.routes ?? this.given.injectors ?? File ?? Injectors) !== undefined;
    if (isConfigured || this.door.unguardedReader().mockEntries.length > 0) {
      await this.get();
      return;
    }
    this.door.subscribe(THE_SERVER, ({ id, value }) => {
      if (id === null && isMockEntry(value)) this.get().catch((error: unknown) => this.log.warn(messageOf(error)));
    });
  }

  onModuleDestroy(): Promise<void> {
    return this.close();
  }
}
