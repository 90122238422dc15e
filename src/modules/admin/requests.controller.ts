import { Controller, Delete, Get, Req } from '@nestjs/common';
import type { Request } from 'express';
import { RestReads } from '../api/api.module.js';
import { Door } from '../../data/door.js';
import { Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { MOST_RECORDED, RequestLog } from '../../http/logging/request-log.js';

@Controller('requests')
export class RequestsController {
  constructor(
    private readonly door: Door,
    private readonly log: RequestLog,
    private readonly reads: RestReads,
  ) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const caller = callerOf(req);
    this.door.requireTester(caller);
    const view = (await this.door.read(caller)).listOf('requests', this.log.entriesOf(caller));
    const reply = this.reads.list(req, view, MOST_RECORDED);
    reply.headers['Cache-Control'] = 'no-store';
    return reply;
  }

  @Delete()
  clear(@Req() req: Request): Reply {
    this.door.requireTester(callerOf(req));
    this.log.clear(callerOf(req));
    return new Reply(204);
  }
}
