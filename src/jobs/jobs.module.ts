import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { JobQueue } from './job-queue.js';
import { JobsController } from './jobs.controller.js';

@Module({ imports: [ApiModule], controllers: [JobsController], providers: [JobQueue] })
export class JobsModule {}
