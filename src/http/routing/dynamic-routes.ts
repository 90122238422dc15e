import { All, Controller, Module, NotFoundException, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Scope } from '../../data/caller.js';
import type { Reply } from '../reply/reply.js';
import type { PublishedMock } from './published-mock.js';
import type { BuiltInRoute } from './route-table.js';
import { WithTraits } from '../traits.js';
import { pathOf, queryOf } from '../url.js';

/** The internal path of `DynamicRouteController`. Requests reach a handler there only through `forward`. */
export const DETOUR_MOUNT = '/~detour';

export interface RouteHandler {
  (req: Request): Promise<Reply>;
  /** The user has declared that the route needs no credentials. */
  readonly isPublic?: boolean;
  /** Has the same meaning as in `RouteMetadata`. */
  readonly followsAccessRules?: boolean;
}

export interface RouteRequest extends Scope {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** The built-in route at the same path, if there is one. */
  readonly builtIn: BuiltInRoute | undefined;
}

type Detour = (routeRequest: RouteRequest) => Promise<RouteHandler | undefined>;

/** Routes that are defined at run time, and so cannot be Nest controllers. Each is undefined until it is used. */
export class DynamicRoutes {
  mocks: Detour | undefined;
  contract: Detour | undefined;
  /** Handles the requests that no other route matches. */
  proxy: ((routeRequest: RouteRequest) => RouteHandler) | undefined;
  /** Lists the mock routes of the shared data or of a sandbox, in the order that they match. */
  listMocks: (scope: Scope) => Promise<PublishedMock[]> = async () => [];

  get comeFirst(): boolean {
    return (this.mocks ?? this.contract) !== undefined;
  }

  async claim(routeRequest: RouteRequest): Promise<RouteHandler | undefined> {
    return (await this.mocks?.(routeRequest)) ?? this.contract?.(routeRequest);
  }
}

const DIVERSION = Symbol('diversion');

interface Diversion {
  readonly routeHandler: RouteHandler;
  /** The path that the request had before it was forwarded. */
  readonly path: string;
}

type DivertedRequest = Request & { [DIVERSION]?: Diversion };

export function diversionOf(req: DivertedRequest): Diversion | undefined {
  return req[DIVERSION];
}

/** Rewrites the URL, so that Nest routes the request to `DynamicRouteController`, which calls `routeHandler`. */
export function forward(req: DivertedRequest, routeHandler: RouteHandler): void {
  req[DIVERSION] = { routeHandler, path: pathOf(req.url) };
  req.url = `${DETOUR_MOUNT}?${queryOf(req.url)}`;
}

/** Runs a dynamic route's handler behind the same guards and interceptors as the REST API. */
@Controller()
@WithTraits({ isData: true, isSimulated: true, hasOwnTypes: true, hasOwnOptions: true })
class DetourController {
  @All()
  answer(@Req() req: DivertedRequest): Promise<Reply> {
    return diversionOf(req)?.routeHandler(req) ?? Promise.reject(new NotFoundException());
  }
}

@Module({ controllers: [DetourController] })
export class DynamicRouteModule {}
