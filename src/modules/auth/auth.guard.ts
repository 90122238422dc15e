import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { Request } from 'express';
import { AccessRules } from '../../data/access-rules.js';
import type { Caller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { Authenticator, readHeaderCredentials } from '../../http/authenticator.js';
import { FollowsAccessRules, getDecoratorTargets, Public } from '../../http/decorators/route.decorators.js';
import { getCaller, updateCaller } from '../../http/request-caller.js';
import { getInternalRoute } from '../../http/routing/internal-route.js';
import { getUrlPath } from '../../http/url.js';
import { PublicPathService } from './public-path.service.js';

/**
 * Identifies the caller and checks the credentials. The guard is global, so every route needs credentials unless its
 * controller or the user makes it public, or the route follows the access rules and they allow anonymous callers.
 */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly publicPathService: PublicPathService,
    private readonly reflector: Reflector,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const req = context.switchToHttp().getRequest<Request>();
    const targets = getDecoratorTargets(context);
    const { routeHandler, requestPath: path = getUrlPath(req.url) } = getInternalRoute(req) ?? {};
    // A controller's response to OPTIONS only lists its methods, so the request needs no credentials. A mock or a
    // proxied backend (a `routeHandler`) may respond to OPTIONS with data, so those requests are checked.
    const listsMethods = req.method === 'OPTIONS' && !routeHandler;
    if (listsMethods || this.reflector.getAllAndOverride(Public, targets)) return true;
    const isPublic = routeHandler?.isPublic || this.publicPathService.includes(req.method, path);
    const session = await this.authenticator.identify(readHeaderCredentials(req.headers, getCaller(req)));
    const caller: Caller = isPublic ? { ...session.caller, isOnPublicRoute: true } : session.caller;
    const followsAccessRules =
      routeHandler?.followsAccessRules ?? this.reflector.getAllAndOverride(FollowsAccessRules, targets);
    if (!followsAccessRules) this.accessRules.requireCredentials(caller);
    // Reject a caller to whom the access rules allow nothing at all. This call also marks the caller's sandbox as used.
    this.dataService.requireAnyAccess(caller);
    updateCaller(req, caller);
    return true;
  }
}
