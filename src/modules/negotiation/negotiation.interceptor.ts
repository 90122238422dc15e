import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { type Observable, tap } from 'rxjs';
import { type DataResponse, requireAcceptable, traitsOf } from '../../http/traits.js';
import type { Reply } from '../../http/reply/reply.js';
import { varyOn } from '../../http/reply/send.js';
import { Formats, notAcceptable } from './formats.js';

@Injectable()
export class NegotiationInterceptor implements NestInterceptor {
  constructor(private readonly formats: Formats) {}

  intercept(context: ExecutionContext, next: CallHandler<Reply>): Observable<Reply> {
    const res = context.switchToHttp().getResponse<DataResponse>();
    const { isData, hasOwnTypes, checksAccept } = traitsOf(context);
    if (!isData || res.req.method === 'OPTIONS') return next.handle();
    varyOn(res, 'Accept');
    // The format is chosen before the handler runs, so that a 406 comes before any write.
    const format = this.formats.for(res.req, hasOwnTypes);
    if (format) return next.handle().pipe(tap((reply) => (reply.format = format)));
    res.locals.notAcceptable = notAcceptable(res.req);
    if (!checksAccept) requireAcceptable(res.req);
    return next.handle();
  }
}
