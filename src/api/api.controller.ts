import { All, Controller, Get, Options, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../data/door.js';
import { type DataResponse, DataRoutes } from '../http/data-routes.js';
import { Reply } from '../http/reply.js';
import { methodNotAllowed } from '../http/route-table.js';
import { ANY_PATH, dataPathOf } from './api-request.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';
import { replyToWrite } from './write-reply.js';

const WRITES_TO_ROOT = new Set(['POST']);
const WRITES = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);

@Controller()
@DataRoutes()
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
    if (WRITES.has(req.method)) this.door.requireWritable();
    if (!(dataPathOf(req).length > 0 ? WRITES : WRITES_TO_ROOT).has(req.method)) {
      throw methodNotAllowed(req.method, await this.reads.allowedMethods(req));
    }
    const operation = await this.operations.of(req, (req.res as DataResponse).locals.precondition);
    return replyToWrite(req, operation, await this.door.write(operation));
  }
}
