import type { NextFunction, Request } from 'express';
import parseUrl from 'parseurl';
import { createRequestDecorator } from '../decorators/param.decorators.js';
import type { PlainRequest } from '../plain-request.js';
import type { Reply } from '../reply/reply.js';
import { getQueryString, getUrlPath } from '../url.js';

/**
 * The `InternalRoute.action` of a request for `/` that gets the dashboard, since no static folder has an index page.
 */
export const HOME_PAGE_ACTION = 'home';

/** Handles a request for a route that has no controller: an upload, a mock, a contract or the proxy. */
export interface RouteHandler {
  /** `req` is only for mocks, which run the user's Express middleware and need the address of the socket. */
  (request: PlainRequest, req: Request): Promise<Reply>;
  /** The user has declared that the route needs no credentials. */
  readonly isPublic?: boolean;
  /** Has the same meaning as `@FollowsAccessRules()`. */
  readonly followsAccessRules?: boolean;
}

/** Where `Dispatcher` forwards a request if no controller is mounted at the request's real path. */
interface InternalRoute {
  /** The path for Nest's router to match. */
  readonly path: string;
  /** The account action, such as `login`, that the request's path maps to, or `HOME_PAGE_ACTION`. */
  readonly action?: string;
  /** The handler of an upload, a mock, a contract or the proxy. */
  readonly routeHandler?: RouteHandler;
}

const INTERNAL_ROUTE = Symbol('internalRoute');

type ForwardedRequest = Request & { [INTERNAL_ROUTE]?: InternalRoute & { readonly requestPath: string } };

/** Returns where `forward` sent the request, if it did. `requestPath` is the path that the request had before that. */
export function getInternalRoute(req: ForwardedRequest): ForwardedRequest[typeof INTERNAL_ROUTE] {
  return req[INTERNAL_ROUTE];
}

/**
 * Sets `req.url` to `url` while `route` runs. `route` must read the URL synchronously, as Express's router does. The
 * original URL is restored at once, because the user's loggers and response hooks must never see an internal path.
 */
export function routeWithUrl(req: Request, url: string, route: () => void): void {
  const { url: urlBefore, route: routeBefore } = req;
  req.url = url;
  try {
    route();
  } finally {
    Object.assign(req, { url: urlBefore, route: routeBefore });
    // This refreshes `req._parsedUrl`, which some middleware reads directly.
    parseUrl(req);
  }
}

/** Passes the request on to Nest's router, which matches it by the path of the internal route. */
export function forward(req: ForwardedRequest, internalRoute: InternalRoute, next: NextFunction): void {
  req[INTERNAL_ROUTE] = { ...internalRoute, requestPath: getUrlPath(req.url) };
  routeWithUrl(req, `${internalRoute.path}?${getQueryString(req.url)}`, next);
}

/** Gives a handler the action of the request's internal route, if it has one. */
export const RouteAction = createRequestDecorator((req) => getInternalRoute(req)?.action);
