import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteConfig } from './route-config.js';
import type { Params } from './route-key.js';

export interface Route {
  /** The name of the route in the admin routes: the `id` of its config, or else its key in base64url. */
  readonly id: string;
  /** The path pattern, with its method if it has one, as in `GET /users/:id`. */
  readonly key: string;
  /** Where the route was declared: in the mocks file or option, in the data, or through an admin route. */
  readonly origin: 'mocks' | 'data' | 'admin';
  /** The folder that the route's file paths are relative to. */
  readonly folder: string;
  readonly config: RouteConfig;
  /** Identifies the routes that were declared by one key. They share their response sequences and their collection. */
  readonly group: object;
  /** Returns the path parameters of the request, or undefined if the request does not match. */
  readonly match: (routeRequest: RouteRequest) => Params | undefined;
}
