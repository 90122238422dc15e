import { Controller, Optional, Post, UseGuards } from '@nestjs/common';
import type { Caller } from '../../data/caller.js';
import { CurrentCaller } from '../../http/decorators/param.decorators.js';
import { YieldsToUser } from '../../http/decorators/route.decorators.js';
import { OperatorOrSandboxGuard } from '../../http/permission.guards.js';
import { Reply } from '../../http/reply/reply.js';
import { RevocationService } from './revocation.service.js';

@Controller('tokens')
@UseGuards(OperatorOrSandboxGuard)
@YieldsToUser()
export class TokenExpiryController {
  constructor(@Optional() private readonly revocationService?: RevocationService) {}

  /**
   * Expires all access tokens issued so far, so that a test can exercise an app's token refresh. A call in a sandbox
   * expires them only there. On a server without authentication it does nothing and succeeds, so a test's set-up need
   * not know whether authentication is on.
   */
  @Post('expire')
  async expire(@CurrentCaller() caller: Caller): Promise<Reply> {
    await this.revocationService?.expireAccessTokens(caller);
    return new Reply(204);
  }
}
