import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { Request } from 'express';
import { mergeMap, type Observable } from 'rxjs';
import { Reply, ReplyRewriter } from '../../http/reply/reply.js';

/**
 * Passes each reply to the `ReplyRewriter`, which runs the user's custom response scripts. The exception filter does
 * the same for errors.
 */
@Injectable()
export class CustomResponseInterceptor implements NestInterceptor {
  constructor(private readonly rewriter: ReplyRewriter) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const req = context.switchToHttp().getRequest<Request>();
    return next
      .handle()
      .pipe(mergeMap(async (reply) => (reply instanceof Reply ? this.rewriter.rewrite(req, reply) : reply)));
  }
}
