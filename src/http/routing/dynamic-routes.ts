import { All, Controller, Module, NotFoundException, Req } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Scope } from '../../data/caller.js';
import { PlainReq } from '../decorators/param.decorators.js';
import { DataRoute, Simulated } from '../decorators/route.decorators.js';
import type { PlainRequest } from '../plain-request.js';
import type { Reply } from '../reply/reply.js';
import { getInternalRoute, type RouteHandler } from './internal-route.js';
import type { PublishedMock } from './published-mock.js';
import type { BuiltInRoute } from './route-table.js';

/**
 * The internal path of `DynamicRouteController`. A request reaches a handler there only if the `Dispatcher` forwards
 * the request with that handler attached (see `forward` in `internal-route.ts`).
 */
export const DYNAMIC_ROUTE_MOUNT = '/~detour';

/** The parts of a request that decide which dynamic route handles it. */
export interface RouteRequest extends Scope {
  readonly method: string;
  readonly path: string;
  /** The query string, without the `?`. */
  readonly query: string;
  /** The built-in route at the same path. It is undefined if there is none, or if it yields to the user's routes. */
  readonly builtIn: BuiltInRoute | undefined;
}

/** Finds the handler for a request. `res` is passed if the handler will be run, and is omitted for a mere lookup. */
type RouteMatcher = (routeRequest: RouteRequest, res?: Response) => Promise<RouteHandler | undefined>;

/**
 * Routes that are defined at run time, and so cannot be Nest controllers. The modules for uploads, mocks, the contract
 * and the proxy each assign their own properties of this class, if that feature is in use.
 */
export class DynamicRoutes {
  /**
   * Finds the handler that serves an uploaded file. If the file does not exist, the result is a handler that sends a
   * 404 if `isPathFree`, which means that no other route can match the path. Otherwise the result is undefined.
   */
  findUploadHandler: ((scope: Scope, id: string, isPathFree: boolean) => Promise<RouteHandler | undefined>) | undefined;
  findMockHandler: RouteMatcher | undefined;
  findContractHandler: RouteMatcher | undefined;
  /** Returns the handler that proxies a request. The proxy gets the requests that no other route matches. */
  createProxyHandler: ((routeRequest: RouteRequest) => RouteHandler) | undefined;
  /** Lists the mock routes of the shared data or of a sandbox, in the order that they match. */
  listMocks: (scope: Scope) => Promise<PublishedMock[]> = async () => [];

  get hasMocksOrContract(): boolean {
    return (this.findMockHandler ?? this.findContractHandler) !== undefined;
  }

  async findHandler(routeRequest: RouteRequest, res?: Response): Promise<RouteHandler | undefined> {
    return (await this.findMockHandler?.(routeRequest, res)) ?? this.findContractHandler?.(routeRequest);
  }
}

/** Runs a dynamic route's handler behind the same guards and interceptors as the REST API. */
@Controller()
@DataRoute({ hasOwnContentTypes: true })
@Simulated()
class DynamicRouteController {
  @All()
  handle(@PlainReq() request: PlainRequest, @Req() req: Request): Promise<Reply> {
    return getInternalRoute(req)?.routeHandler?.(request, req) ?? Promise.reject(new NotFoundException());
  }
}

@Module({ controllers: [DynamicRouteController] })
export class DynamicRouteModule {}
