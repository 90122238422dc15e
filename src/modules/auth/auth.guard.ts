import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Caller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { AccessRules } from '../../data/access-rules.js';
import { Authenticator, readHeaderCredentials } from '../../http/authenticator.js';
import { updateCaller } from '../../http/request-caller.js';
import { getForwardedRoute } from '../../http/routing/dynamic-routes.js';
import { getRouteMetadata } from '../../http/route-metadata.js';
import { getUrlPath } from '../../http/url.js';
import { PublicPaths } from './public-paths.js';

/** A global guard, so a new route needs credentials unless its controller or the user makes it public. */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly publicPaths: PublicPaths,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const req = context.switchToHttp().getRequest<Request>();
    const { skipsAuthGuard, handlesOptions, followsAccessRules } = getRouteMetadata(context);
    if (skipsAuthGuard || (req.method === 'OPTIONS' && !handlesOptions)) return true;
    const { routeHandler, path = getUrlPath(req.url) } = getForwardedRoute(req) ?? {};
    const isPublic = routeHandler?.isPublic || this.publicPaths.includes(req.method, path);
    const session = await this.authenticator.identify(readHeaderCredentials(req));
    const caller: Caller = isPublic ? { ...session.caller, isOnPublicRoute: true } : session.caller;
    if (!(followsAccessRules ?? routeHandler?.followsAccessRules)) this.accessRules.requireCredentials(caller);
    this.dataService.requireAnyAccess(caller);
    updateCaller(req, caller);
    return true;
  }
}
