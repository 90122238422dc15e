import { Controller, Delete, Get, Param, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';

@Controller('sandboxes')
export class SandboxesController {
  constructor(private readonly sandboxService: SandboxService) {}

  @Get()
  list(@Req() req: Request): Reply {
    const sandboxes = this.sandboxService.list(getCaller(req)).map(({ name, createdAt, usedAt }) => ({
      name,
      createdAt: new Date(createdAt).toISOString(),
      usedAt: new Date(usedAt).toISOString(),
    }));
    return uncachedReply(sandboxes, 'sandboxes');
  }

  @Delete(':name')
  async drop(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    if (await this.sandboxService.drop(getCaller(req), name)) return new Reply(204);
    throw new Problem('sandbox_not_found', `No sandbox ${quote(name)}.`);
  }
}
