import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';

export { RestOperations };

@Module({ controllers: [ApiController], providers: [RestReads, RestOperations], exports: [RestOperations] })
export class ApiModule {}
