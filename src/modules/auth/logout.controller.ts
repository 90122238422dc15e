import { Controller, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { WithTraits } from '../../http/traits.js';
import { Tokens } from './tokens.js';

@Controller()
@WithTraits({ isOpen: true })
export class LogoutController {
  constructor(private readonly tokens: Tokens) {}

  @Post()
  async logOut(@Req() req: Request): Promise<Reply> {
    await this.tokens.logOut(req.headers.authorization, callerOf(req));
    return new Reply(200);
  }
}
