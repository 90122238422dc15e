import { ExpressAdapter } from '@nestjs/platform-express';
import type { Response } from 'express';
import { Reply } from './reply.js';
import { send } from './send.js';

/** Lets controllers return a `Reply`. Express's own `res.json` would round big numbers. */
export class ReplyAdapter extends ExpressAdapter {
  override reply(response: Response, body: unknown, statusCode?: number): unknown {
    return body instanceof Reply ? send(response, body) : super.reply(response, body, statusCode);
  }
}
