import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { GroupingService } from './grouping.service.js';
import { RestOperationService } from './rest-operation.service.js';
import { RestReads } from './rest-reads.js';

export { buildCollectionWrite } from './rest-operation.service.js';
export { RestOperationService, RestReads };

@Module({
  controllers: [ApiController],
  providers: [GroupingService, RestReads, RestOperationService],
  exports: [RestReads, RestOperationService],
})
export class ApiModule {}
