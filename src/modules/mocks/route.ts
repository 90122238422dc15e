import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteConfig } from './route-config.js';
import type { Params } from './route-key.js';

export interface Route {
  readonly id: string;
  readonly key: string;
  readonly origin: 'mocks' | 'data' | 'admin';
  /** The folder that the route's file paths are relative to. */
  readonly folder: string;
  readonly config: RouteConfig;
  /** Identifies the routes that were declared by one key. They share their response sequences and their collection. */
  readonly group: object;
  /** Returns the path parameters of the request, or undefined if the request does not match. */
  readonly match: (routeRequest: RouteRequest) => Params | undefined;
}
