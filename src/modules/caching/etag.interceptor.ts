import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { type Observable, tap } from 'rxjs';
import { DataRoute, getDecoratorTargets } from '../../http/decorators/route.decorators.js';
import { isRead } from '../../http/methods.js';
import type { DataResponse } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import { buildEtag, matchesIfNoneMatch, parseFingerprints } from './etag.js';

function setEtagOnRead(reply: Reply, res: DataResponse): void {
  if (!reply.content || reply.status !== 200 || reply.getHeader('etag')) return;
  const etag = reply.etagContent
    ? buildEtag(reply.etagContent, reply.format, reply.content)
    : buildEtag(reply.content, reply.format);
  reply.headers.ETag = etag;
  if (!reply.getHeader('cache-control'))
    reply.headers['Cache-Control'] = String(res.getHeader('Cache-Control') ?? 'no-cache');
  const ifNoneMatch = res.req.headers['if-none-match'];
  // A 304 keeps its content, although the content is not sent. The content's size decides whether `send` adds
  // `Vary: Accept-Encoding`, and a 304 must have the same `Vary` as its 200.
  if (ifNoneMatch !== undefined && matchesIfNoneMatch(etag, ifNoneMatch)) reply.status = 304;
}

function setEtagOnWrite(reply: Reply): void {
  if (reply.etagContent) reply.headers.ETag = buildEtag(reply.etagContent, reply.format);
  // `etagContent` caches its JSON text, so it is released now. Otherwise all the writes that are committed together
  // would keep their JSON in memory at once.
  reply.etagContent = undefined;
}

/** Sets ETags on data responses, handles `If-None-Match` on reads, and passes preconditions on to writes. */
@Injectable()
export class EtagInterceptor implements NestInterceptor {
  constructor(private readonly reflector: Reflector) {}

  intercept(context: ExecutionContext, next: CallHandler<Reply>): Observable<Reply> {
    if (!this.reflector.getAllAndOverride(DataRoute, getDecoratorTargets(context))) return next.handle();
    const res = context.switchToHttp().getResponse<DataResponse>();
    const { req, locals } = res;
    if (isRead(req)) return next.handle().pipe(tap((reply) => setEtagOnRead(reply, res)));
    locals.precondition = {
      match: parseFingerprints(req.headers['if-match'], 'strong'),
      noneMatch: parseFingerprints(req.headers['if-none-match'], 'weak'),
    };
    return next.handle().pipe(tap(setEtagOnWrite));
  }
}
