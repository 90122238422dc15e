import { Controller, Delete, Get, Req } from '@nestjs/common';
import type { Request } from 'express';
import { RestReads } from '../api/api.module.js';
import { DataService } from '../../data/data.service.js';
import { AccessRules } from '../../data/access-rules.js';
import { Reply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { MAX_LOGGED_REQUESTS, RequestLog } from '../../http/logging/request-log.js';

@Controller('requests')
export class RequestsController {
  constructor(
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly log: RequestLog,
    private readonly reads: RestReads,
  ) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const caller = getCaller(req);
    this.accessRules.requireOperatorOrSandbox(caller);
    const view = (await this.dataService.read(caller)).toListView('requests', this.log.listEntries(caller));
    const reply = this.reads.list(req, view, MAX_LOGGED_REQUESTS);
    reply.headers['Cache-Control'] = 'no-store';
    return reply;
  }

  @Delete()
  clear(@Req() req: Request): Reply {
    this.accessRules.requireOperatorOrSandbox(getCaller(req));
    this.log.clear(getCaller(req));
    return new Reply(204);
  }
}
