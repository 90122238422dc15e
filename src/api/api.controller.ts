import { All, Controller, Get, Options, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../data/door.js';
import { callerOf } from '../http/gate.js';
import { Reply } from '../http/reply.js';
import { methodNotAllowed } from '../http/route-table.js';
import { WithTraits } from '../http/traits.js';
import { ANY_PATH, segmentsOf } from '../http/url.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';
import { replyToWrite } from './write-reply.js';

const WRITES_TO_ROOT = new Set(['POST']);
const WRITES = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);

@Controller()
@WithTraits({ isData: true, isSimulated: true })
export class ApiController {
  constructor(
    private readonly door: Door,
    private readonly reads: RestReads,
    private readonly operations: RestOperations,
  ) {}

  @Get(ANY_PATH)
  read(@Req() req: Request): Promise<Reply> {
    return this.reads.get(req);
  }

  @Options(ANY_PATH)
  async options(@Req() req: Request): Promise<Reply> {
    return new Reply(200, undefined, { Allow: (await this.reads.allowedMethods(req)).join(', ') });
  }

  @All(ANY_PATH)
  async write(@Req() req: Request): Promise<Reply> {
    const caller = callerOf(req);
    if (WRITES.has(req.method)) this.door.requireWritable(caller);
    if (!(segmentsOf(req).length > 0 ? WRITES : WRITES_TO_ROOT).has(req.method)) {
      throw methodNotAllowed(req.method, await this.reads.allowedMethods(req));
    }
    const operation = await this.operations.of(req);
    return replyToWrite(req, operation, await this.door.write(caller, operation));
  }
}
