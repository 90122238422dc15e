import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Caller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { Authenticator, headerCredentials } from '../../http/authenticator.js';
import { noteCaller } from '../../http/request-caller.js';
import { diversionOf } from '../../http/routing/dynamic-routes.js';
import { traitsOf } from '../../http/traits.js';
import { pathOf } from '../../http/url.js';
import { PublicPaths } from './public-paths.js';

/** A global guard, so a new route needs credentials unless its controller or the user makes it public. */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly dataService: DataService,
    private readonly publicPaths: PublicPaths,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const req = context.switchToHttp().getRequest<Request>();
    const { isOpen, hasOwnOptions, followsAccessRules } = traitsOf(context);
    if (isOpen || (req.method === 'OPTIONS' && !hasOwnOptions)) return true;
    const { routeHandler, path = pathOf(req.url) } = diversionOf(req) ?? {};
    const isPublic = routeHandler?.isPublic || this.publicPaths.includes(req.method, path);
    const pass = await this.authenticator.identify(headerCredentials(req));
    const caller: Caller = isPublic ? { ...pass.caller, isOnPublicRoute: true } : pass.caller;
    if (!(followsAccessRules ?? routeHandler?.followsAccessRules)) this.dataService.requireCredentials(caller);
    this.dataService.requireEntry(caller);
    noteCaller(req, caller);
    return true;
  }
}
