import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Caller } from '../../data/caller.js';
import { Door } from '../../data/door.js';
import { Gate, headerCredentials } from '../../http/gate.js';
import { noteCaller } from '../../http/request-caller.js';
import { diversionOf } from '../../http/routing/detours.js';
import { traitsOf } from '../../http/traits.js';
import { pathOf } from '../../http/url.js';
import { PublicPaths } from './public-paths.js';

/** Global, so that a new route needs credentials until its controller or the user says otherwise. */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(
    private readonly gate: Gate,
    private readonly door: Door,
    private readonly publicPaths: PublicPaths,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const req = context.switchToHttp().getRequest<Request>();
    const { isOpen, hasOwnOptions, followsAccessRules } = traitsOf(context);
    if (isOpen || (req.method === 'OPTIONS' && !hasOwnOptions)) return true;
    const { answerer, path = pathOf(req.url) } = diversionOf(req) ?? {};
    const isPublic = answerer?.isPublic || this.publicPaths.includes(req.method, path);
    const pass = await this.gate.identify(headerCredentials(req));
    const caller: Caller = isPublic ? { ...pass.caller, isOnPublicRoute: true } : pass.caller;
    if (!(followsAccessRules ?? answerer?.followsAccessRules)) this.door.requireCredentials(caller);
    this.door.requireEntry(caller);
    noteCaller(req, caller);
    return true;
  }
}
