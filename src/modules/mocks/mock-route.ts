import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteConfig } from './route-config.js';
import type { RouteEffects } from './route-effects.js';
import type { PathParams } from './route-key.js';

export interface MockRoute {
  /** Identifies the route in the admin API. It is the `id` of its config, or else its key in base64url. */
  readonly id: string;
  /** The path pattern, with its method if it has one, as in `GET /users/:id`. */
  readonly key: string;
  /** Where the route was declared: in the mocks file or option, in the data, or through an admin route. */
  readonly origin: 'mocks' | 'data' | 'admin';
  /** The folder that the route's file paths are relative to. */
  readonly folder: string;
  readonly config: RouteConfig;
  readonly effects: RouteEffects;
  /**
   * True if the route was added by a caller who is not an operator. Its placeholders cannot read the `Cookie` and
   * `Authorization` headers, which a browser sends automatically.
   */
  readonly isUntrusted?: boolean;
  /**
   * A mock with several paths, such as `/users,/users/:id`, becomes one route for each. Those routes have the same
   * `group`, so they share their position in a response sequence, and the in-memory items of `_CrudOperations`. A route
   * gets a group of its own if an injector changes its `mock` or `fetch`.
   */
  readonly group: object;
  /** Returns the path parameters of the request, or undefined if the request does not match. */
  readonly match: (routeRequest: RouteRequest) => PathParams | undefined;
}
