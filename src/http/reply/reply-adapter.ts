import { ExpressAdapter } from '@nestjs/platform-express';
import type { Response } from 'express';
import { Reply } from './reply.js';
import { send } from './send.js';

const senders = new WeakMap<Response, typeof send>();

/** Makes this response use `sender` instead of `send`, so that the user's code can render the controller's reply. */
export function setReplySender(res: Response, sender: typeof send): void {
  senders.set(res, sender);
}

/** Lets controllers return a `Reply`. Express's own `res.json` would round big numbers. */
export class ReplyAdapter extends ExpressAdapter {
  override reply(response: Response, body: unknown, statusCode?: number): unknown {
    if (!(body instanceof Reply)) return super.reply(response, body, statusCode);
    return (senders.get(response) ?? send)(response, body);
  }
}
