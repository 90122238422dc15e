import { Controller, Post } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiResponse } from '@nestjs/swagger';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { LOGOUT_OPTIONS, SERVER_TAG } from '../../http/openapi.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Reply } from '../../http/reply/reply.js';
import { SessionCookieService } from './session-cookie.service.js';

@Controller()
@Public()
export class LogoutController {
  constructor(private readonly sessionCookie: SessionCookieService) {}

  @Post()
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [SERVER_TAG], operationId: 'logout', summary: 'End this login', ...LOGOUT_OPTIONS })
  @ApiResponse({ status: 200, description: 'Done.' })
  logOut(@PlainReq() request: PlainRequest): Promise<Reply> {
    return this.sessionCookie.logOut(request);
  }
}
