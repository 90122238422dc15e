import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteConfig } from './route-config.js';
import type { Params } from './route-key.js';

export interface Route {
  readonly id: string;
  readonly key: string;
  readonly origin: 'mocks' | 'data' | 'admin';
  /** What its files are relative to. */
  readonly folder: string;
  readonly config: RouteConfig;
  /** The same for the paths of one key, which share their sequences and their collection. */
  readonly family: object;
  readonly match: (routeRequest: RouteRequest) => Params | undefined;
}
