import { All, Controller, Module, NotFoundException, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Scope } from '../../data/caller.js';
import { PlainReq } from '../decorators/param.decorators.js';
import { DataRoute, Simulated } from '../decorators/route.decorators.js';
import type { PlainRequest } from '../plain-request.js';
import type { Reply } from '../reply/reply.js';
import { getQueryString, getUrlPath } from '../url.js';
import type { PublishedMock } from './published-mock.js';
import type { BuiltInRoute } from './route-table.js';

/** The internal path of `DynamicRouteController`. Requests reach a handler there only through `forward`. */
export const DYNAMIC_ROUTE_MOUNT = '/~detour';

export interface RouteHandler {
  /** `req` is only for mocks, which run the user's Express middleware and need the address of the socket. */
  (request: PlainRequest, req: Request): Promise<Reply>;
  /** The user has declared that the route needs no credentials. */
  readonly isPublic?: boolean;
  /** Has the same meaning as `@FollowsAccessRules()`. */
  readonly followsAccessRules?: boolean;
}

export interface RouteRequest extends Scope {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** The built-in route at the same path, if there is one. */
  readonly builtIn: BuiltInRoute | undefined;
}

type RouteMatcher = (routeRequest: RouteRequest) => Promise<RouteHandler | undefined>;

/** Routes that are defined at run time, and so cannot be Nest controllers. Each is undefined until it is used. */
export class DynamicRoutes {
  findMockHandler: RouteMatcher | undefined;
  contract: RouteMatcher | undefined;
  /** Handles the requests that no other route matches. */
  proxy: ((routeRequest: RouteRequest) => RouteHandler) | undefined;
  /** Lists the mock routes of the shared data or of a sandbox, in the order that they match. */
  listMocks: (scope: Scope) => Promise<PublishedMock[]> = async () => [];

  get hasMocksOrContract(): boolean {
    return (this.findMockHandler ?? this.contract) !== undefined;
  }

  async findHandler(routeRequest: RouteRequest): Promise<RouteHandler | undefined> {
    return (await this.findMockHandler?.(routeRequest)) ?? this.contract?.(routeRequest);
  }
}

const FORWARDED_ROUTE = Symbol('forwardedRoute');

interface ForwardedRoute {
  readonly routeHandler: RouteHandler;
  /** The path that the request had before it was forwarded. */
  readonly path: string;
}

type ForwardedRequest = Request & { [FORWARDED_ROUTE]?: ForwardedRoute };

export function getForwardedRoute(req: ForwardedRequest): ForwardedRoute | undefined {
  return req[FORWARDED_ROUTE];
}

/** Rewrites the URL, so that Nest routes the request to `DynamicRouteController`, which calls `routeHandler`. */
export function forward(req: ForwardedRequest, routeHandler: RouteHandler): void {
  req[FORWARDED_ROUTE] = { routeHandler, path: getUrlPath(req.url) };
  req.url = `${DYNAMIC_ROUTE_MOUNT}?${getQueryString(req.url)}`;
}

/** Runs a dynamic route's handler behind the same guards and interceptors as the REST API. */
@Controller()
@DataRoute({ hasOwnContentTypes: true })
@Simulated()
class DynamicRouteController {
  @All()
  handle(@PlainReq() request: PlainRequest, @Req() req: ForwardedRequest): Promise<Reply> {
    return getForwardedRoute(req)?.routeHandler(request, req) ?? Promise.reject(new NotFoundException());
  }
}

@Module({ controllers: [DynamicRouteController] })
export class DynamicRouteModule {}
