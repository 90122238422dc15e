import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { type Scope, SHARED_SCOPE } from '../../data/caller.js';
import { PerScope } from '../../data/data-scope.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { UploadService } from '../../data/uploads/upload.service.js';
import { Authenticator } from '../../http/authenticator.js';
import { Connections } from '../../http/connections.js';
import { Log } from '../../http/logging/log.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { JobQueue } from './job-queue.js';

/** Holds one queue for the shared data and one for each sandbox, so that no scope waits for another's jobs. */
@Injectable()
export class JobQueueService implements OnModuleInit, OnModuleDestroy {
  readonly #queues: PerScope<JobQueue>;

  constructor(
    dataService: DataService,
    uploadService: UploadService,
    private readonly sandboxService: SandboxService,
    authenticator: Authenticator,
    connections: Connections,
    log: Log,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#queues = new PerScope(
      (dataScope) => new JobQueue(dataScope, dataService, uploadService, authenticator, connections, log, settings),
    );
  }

  getQueue(scope: Scope): JobQueue {
    return this.#queues.get(this.sandboxService.getScope(scope));
  }

  onModuleInit(): Promise<void> {
    return this.getQueue(SHARED_SCOPE).failInterruptedJobs();
  }

  onModuleDestroy(): Promise<void> {
    return this.getQueue(SHARED_SCOPE).stop();
  }
}
