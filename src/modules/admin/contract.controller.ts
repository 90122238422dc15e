import { Controller, Get, Optional, UseGuards } from '@nestjs/common';
import { YieldsToUser } from '../../http/decorators/route.decorators.js';
import { OperatorGuard } from '../../http/permission.guards.js';
import { createUncachedReply, type Reply } from '../../http/reply/reply.js';
import { PublishedContract } from '../../http/routing/published-contract.js';

@Controller('contract')
@UseGuards(OperatorGuard)
@YieldsToUser()
export class ContractController {
  constructor(@Optional() private readonly contract?: PublishedContract) {}

  /** The list is empty if no contract is served. */
  @Get()
  listOperations(): Reply {
    return createUncachedReply(this.contract?.operations ?? [], 'operations');
  }
}
