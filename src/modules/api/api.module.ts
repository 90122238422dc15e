import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { Groupings } from './groupings.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';

export { collectionWriteOf } from './collection-writes.js';
export { RestOperations, RestReads };

@Module({
  controllers: [ApiController],
  providers: [Groupings, RestReads, RestOperations],
  exports: [RestReads, RestOperations],
})
export class ApiModule {}
