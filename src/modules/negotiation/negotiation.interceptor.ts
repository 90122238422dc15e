import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { type Observable, tap } from 'rxjs';
import { DataRoute, getDecoratorTargets } from '../../http/decorators/route.decorators.js';
import type { DataResponse } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { getCaller } from '../../http/request-caller.js';
import { getQueryString } from '../../http/url.js';
import { NegotiationService, createNotAcceptableError } from './negotiation.service.js';

/** Chooses the format of a data route's response. It runs before the handler, so that a 406 precedes any write. */
@Injectable()
export class NegotiationInterceptor implements NestInterceptor {
  constructor(
    private readonly negotiationService: NegotiationService,
    private readonly reflector: Reflector,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler<Reply>): Observable<Reply> {
    const res = context.switchToHttp().getResponse<DataResponse>();
    const { method, url, headers } = res.req;
    const options = this.reflector.getAllAndOverride(DataRoute, getDecoratorTargets(context));
    if (!options || method === 'OPTIONS') return next.handle();
    addVaryHeader(res, 'Accept');
    const format = this.negotiationService.negotiate(
      { accept: headers.accept, query: getQueryString(url), caller: getCaller(res.req) },
      options.hasOwnContentTypes,
    );
    if (format) return next.handle().pipe(tap((reply) => (reply.format = format)));
    if (!options.defersAcceptCheck) throw createNotAcceptableError(headers.accept);
    // The handler decides whether it needs a format. If it does, `requireAcceptable` throws this error.
    res.locals.notAcceptable = createNotAcceptableError(headers.accept);
    return next.handle();
  }
}
