import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import type { Scope } from '../../data/caller.js';
import { Door } from '../../data/door.js';
import { PerRealm } from '../../data/realm.js';
import { Connections } from '../../http/connections.js';
import { Gate } from '../../http/gate.js';
import { Log } from '../../http/logging/log.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { JobQueue } from './job-queue.js';

/** The shared data and each sandbox have their own queue, so that none waits for another's jobs. */
@Injectable()
export class JobQueues implements OnModuleInit, OnModuleDestroy {
  readonly #queues: PerRealm<JobQueue>;

  constructor(
    private readonly door: Door,
    gate: Gate,
    connections: Connections,
    log: Log,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#queues = new PerRealm((realm) => new JobQueue(realm, door, gate, connections, log, settings));
  }

  of(scope: Scope): JobQueue {
    return this.#queues.of(this.door.realmOf(scope));
  }

  onModuleInit(): Promise<void> {
    return this.of({}).resume();
  }

  onModuleDestroy(): Promise<void> {
    return this.of({}).stop();
  }
}
