import { Controller, Get, Inject } from '@nestjs/common';
import { type Caller, createUnauthenticatedError } from '../../data/caller.js';
import { CurrentCaller } from '../../http/decorators/param.decorators.js';
import { Simulated } from '../../http/decorators/route.decorators.js';
import { createUncachedReply, type Reply } from '../../http/reply/reply.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { UserService } from './user.service.js';

@Controller()
@Simulated()
export class MeController {
  constructor(
    private readonly userService: UserService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Get()
  async describeCaller(@CurrentCaller() caller: Caller): Promise<Reply> {
    const { kind, name, roles, authError } = caller;
    if (kind === 'anonymous') throw createUnauthenticatedError(this.settings, authError);
    return createUncachedReply({ ...(await this.userService.getProfile(caller)), sub: name, kind, roles }, 'user');
  }
}
