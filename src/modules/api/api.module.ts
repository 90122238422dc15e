import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { GroupingParser } from './grouping-parser.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';

export { buildCollectionWrite } from './rest-operations.js';
export { RestOperations, RestReads };

@Module({
  controllers: [ApiController],
  providers: [GroupingParser, RestReads, RestOperations],
  exports: [RestReads, RestOperations],
})
export class ApiModule {}
