import { Controller, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Reply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { Tokens } from './tokens.js';

@Controller()
@SetRouteMetadata({ skipsAuthGuard: true })
export class LogoutController {
  constructor(private readonly tokens: Tokens) {}

  @Post()
  async logOut(@Req() req: Request): Promise<Reply> {
    await this.tokens.logOut(req.headers.authorization, getCaller(req));
    return new Reply(200);
  }
}
