import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { type Observable, tap } from 'rxjs';
import { type DataResponse, requireAcceptable, getRouteMetadata } from '../../http/route-metadata.js';
import type { Reply } from '../../http/reply/reply.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { FormatNegotiator, notAcceptable } from './format-negotiator.js';

@Injectable()
export class NegotiationInterceptor implements NestInterceptor {
  constructor(private readonly negotiator: FormatNegotiator) {}

  intercept(context: ExecutionContext, next: CallHandler<Reply>): Observable<Reply> {
    const res = context.switchToHttp().getResponse<DataResponse>();
    const { isData, hasOwnContentTypes, checksAccept } = getRouteMetadata(context);
    if (!isData || res.req.method === 'OPTIONS') return next.handle();
    addVaryHeader(res, 'Accept');
    // The format is chosen before the handler runs, so that a 406 comes before any write.
    const format = this.negotiator.negotiate(res.req, hasOwnContentTypes);
    if (format) return next.handle().pipe(tap((reply) => (reply.format = format)));
    res.locals.notAcceptable = notAcceptable(res.req);
    if (!checksAccept) requireAcceptable(res.req);
    return next.handle();
  }
}
