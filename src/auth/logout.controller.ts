import { Controller, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { callerOf } from '../http/gate.js';
import { Reply } from '../http/reply.js';
import { WithTraits } from '../http/traits.js';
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
