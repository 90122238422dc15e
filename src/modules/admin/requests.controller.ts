import { Controller, Delete, Get, UseGuards } from '@nestjs/common';
import type { Caller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { CurrentCaller, PlainReq } from '../../http/decorators/param.decorators.js';
import { MAX_LOGGED_REQUESTS, RequestLog } from '../../http/logging/request-log.js';
import { OperatorOrSandboxGuard } from '../../http/permission.guards.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Reply } from '../../http/reply/reply.js';
import { RestReadService } from '../api/api.module.js';

/** Serves the request log. It can be filtered, sorted and paged like a collection. */
@Controller('requests')
@UseGuards(OperatorOrSandboxGuard)
export class RequestsController {
  constructor(
    private readonly dataService: DataService,
    private readonly requestLog: RequestLog,
    private readonly restReadService: RestReadService,
  ) {}

  @Get()
  async list(@PlainReq() request: PlainRequest): Promise<Reply> {
    const { caller } = request;
    const view = (await this.dataService.read(caller)).toListView('requests', this.requestLog.listEntries(caller));
    const defaultLimit = MAX_LOGGED_REQUESTS;
    const reply = this.restReadService.list(request, view, defaultLimit);
    reply.headers['Cache-Control'] = 'no-store';
    return reply;
  }

  @Delete()
  clear(@CurrentCaller() caller: Caller): Reply {
    this.requestLog.clear(caller);
    return new Reply(204);
  }
}
