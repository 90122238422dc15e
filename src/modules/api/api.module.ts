import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { GroupingService } from './grouping.service.js';
import { RestOperationService } from './rest-operation.service.js';
import { RestReadService } from './rest-read.service.js';

export { CURSOR_PARAMETER, NEXT_CURSOR_HEADER } from './cursor-codec.js';
export { buildCollectionWrite } from './rest-operation.service.js';
export { formatLinkHeader } from './page-links.js';
export { RESERVED_PARAMETERS } from './parse-query.js';
export { DEFAULT_LIMIT, DEFAULT_PAGE_SIZE } from './slice.js';
export { RestOperationService, RestReadService };

@Module({
  controllers: [ApiController],
  providers: [GroupingService, RestReadService, RestOperationService],
  exports: [RestReadService, RestOperationService],
})
export class ApiModule {}
