import { Controller, Headers, Post } from '@nestjs/common';
import { Reply } from '../http/reply.js';
import { WithTraits } from '../http/traits.js';
import { Tokens } from './tokens.js';

@Controller()
@WithTraits({ isOpen: true })
export class LogoutController {
  constructor(private readonly tokens: Tokens) {}

  @Post()
  async logOut(@Headers('authorization') authorization: string | undefined): Promise<Reply> {
    await this.tokens.logOut(authorization);
    return new Reply(200);
  }
}
