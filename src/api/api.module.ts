import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';

@Module({ controllers: [ApiController], providers: [RestReads, RestOperations] })
export class ApiModule {}
