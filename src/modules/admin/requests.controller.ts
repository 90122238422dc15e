import { Controller, Delete, Get, Req } from '@nestjs/common';
import type { Request } from 'express';
import { RestReads } from '../api/api.module.js';
import { DataService } from '../../data/data.service.js';
import { Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { MAX_RECORDED, RequestLog } from '../../http/logging/request-log.js';

@Controller('requests')
export class RequestsController {
  constructor(
    private readonly dataService: DataService,
    private readonly log: RequestLog,
    private readonly reads: RestReads,
  ) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const caller = callerOf(req);
    this.dataService.requireTester(caller);
    const view = (await this.dataService.read(caller)).listOf('requests', this.log.entriesOf(caller));
    const reply = this.reads.list(req, view, MAX_RECORDED);
    reply.headers['Cache-Control'] = 'no-store';
    return reply;
  }

  @Delete()
  clear(@Req() req: Request): Reply {
    this.dataService.requireTester(callerOf(req));
    this.log.clear(callerOf(req));
    return new Reply(204);
  }
}
