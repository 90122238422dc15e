import { Controller, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../data/door.js';
import { callerOf } from '../http/gate.js';
import { Reply } from '../http/reply.js';

@Controller()
export class AdminController {
  constructor(private readonly door: Door) {}

  @Post('reload')
  async reload(@Req() req: Request): Promise<Reply> {
    await this.door.reload(callerOf(req));
    return new Reply(200);
  }
}
