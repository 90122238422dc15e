import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { JobQueueService } from './job-queue.service.js';
import { JobsController } from './jobs.controller.js';

@Module({ imports: [ApiModule], controllers: [JobsController], providers: [JobQueueService] })
export class JobsModule {}
