import { Controller, Delete, Get, Param } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { Caller } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { CurrentCaller } from '../../http/decorators/param.decorators.js';
import { Reply, createUncachedReply } from '../../http/reply/reply.js';

@Controller('sandboxes')
export class SandboxesController {
  constructor(private readonly sandboxService: SandboxService) {}

  @Get()
  list(@CurrentCaller() caller: Caller): Reply {
    const sandboxes = this.sandboxService.list(caller).map(({ name, createdAt, usedAt }) => ({
      name,
      createdAt: new Date(createdAt).toISOString(),
      usedAt: new Date(usedAt).toISOString(),
    }));
    return createUncachedReply(sandboxes, 'sandboxes');
  }

  @Delete(':name')
  async drop(@CurrentCaller() caller: Caller, @Param('name') name: string): Promise<Reply> {
    if (await this.sandboxService.drop(caller, name)) return new Reply(204);
    throw new Problem('sandbox_not_found', `No sandbox ${quote(name)}.`);
  }
}
