import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { JobQueues } from './job-queues.js';
import { JobsController } from './jobs.controller.js';

@Module({ imports: [ApiModule], controllers: [JobsController], providers: [JobQueues] })
export class JobsModule {}
