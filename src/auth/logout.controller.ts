import { Controller, Inject, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { unauthenticated } from '../data/caller.js';
import { Reply } from '../http/reply.js';
import { WithTraits } from '../http/traits.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { secretIn } from './authorization.js';
import { Tokens } from './tokens.js';

@Controller()
@WithTraits({ isOpen: true })
export class LogoutController {
  constructor(
    private readonly tokens: Tokens,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Post()
  async logOut(@Req() req: Request): Promise<Reply> {
    const token = secretIn(req.headers.authorization, 'bearer');
    if (!token) throw unauthenticated(this.settings);
    await this.tokens.logOut(token);
    return new Reply(200);
  }
}
