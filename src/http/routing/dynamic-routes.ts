import { All, Controller, Module, NotFoundException, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Scope } from '../../data/caller.js';
import type { Reply } from '../reply/reply.js';
import type { PublishedMock } from './published-mock.js';
import type { BuiltInRoute } from './route-table.js';
import { WithTraits } from '../traits.js';
import { pathOf, queryOf } from '../url.js';

/** Where the controller listens. Requests reach it only through `divert`. */
export const DETOUR_MOUNT = '/~detour';

export interface RouteHandler {
  (req: Request): Promise<Reply>;
  /** The user has declared that the route needs no credentials. */
  readonly isPublic?: boolean;
  /** As the trait of a controller. */
  readonly followsAccessRules?: boolean;
}

export interface RouteRequest extends Scope {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** The server's own route at that path, if there is one. */
  readonly builtIn: BuiltInRoute | undefined;
}

type Detour = (routeRequest: RouteRequest) => Promise<RouteHandler | undefined>;

/** Routes that are data, and so cannot be Nest's. Each is undefined until its feature is in use. */
export class DynamicRoutes {
  mocks: Detour | undefined;
  contract: Detour | undefined;
  /** For whatever nothing else answers. */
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
  /** The path that the request had before it was diverted. */
  readonly path: string;
}

type DivertedRequest = Request & { [DIVERSION]?: Diversion };

export function diversionOf(req: DivertedRequest): Diversion | undefined {
  return req[DIVERSION];
}

export function forward(req: DivertedRequest, routeHandler: RouteHandler): void {
  req[DIVERSION] = { routeHandler, path: pathOf(req.url) };
  req.url = `${DETOUR_MOUNT}?${queryOf(req.url)}`;
}

/** Gives a detour the same guards and interceptors as REST. */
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
