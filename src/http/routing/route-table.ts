import type { Request } from 'express';
import { Problem, quote, StartError } from '../../core/errors.js';
import { routeToPath } from '../../settings/settings.js';
import { isBackstage } from '../control-headers.js';
import { isRead } from '../methods.js';
import { decodeComponent, getUrlPath, normalizePath } from '../url.js';

/** A route that the server itself provides, such as the health check or GraphQL. */
export interface BuiltInRoute {
  /** The name of the setting that configures the path. */
  readonly setting: string;
  /** A segment such as `:name` matches any one segment. */
  readonly path: string;
  /** Omitted if the controller handles every method itself. */
  readonly methods?: readonly string[];
  /** Whether the route also matches the paths below `path`. */
  readonly isPrefix?: boolean;
  /** Whether the user's static files, single-page app or host app come first when a browser opens this path. */
  readonly yieldsToApp?: boolean;
  /**
   * Whether mocks, a contract, static files, the proxy and the host app take precedence over this route. They never do
   * for a request with `X-Backstage`.
   */
  readonly yieldsToUser?: boolean;
}

/**
 * The path of an account route, such as `/login`. Its POST requests go to the controller at `mount`, even if a resource
 * has the same name.
 */
export interface AccountRoute {
  readonly path: string;
  /** The internal path of the controller. */
  readonly mount: string;
  /** The account action, such as `login`, that the controller runs for this path. */
  readonly action: string;
}

/**
 * The internal path of the API controller if the API has no prefix. Mounted at `/`, that controller would also match
 * the paths of all other routes.
 */
const ROOT_API_MOUNT = '/~api';

/**
 * Matches a browser's `Accept` header: `text/html`, alone or followed by XHTML. The `Accept` of Java's HTTP client also
 * starts with `text/html`, but must not match, since that client expects data.
 */
const BROWSER_ACCEPT_HEADER = /^text\/html(?:$|,\s*application\/xhtml\+xml)/i;

/** Whether a browser asks for a page to show, as opposed to a program that fetches data. */
function isPageRequest(req: Request): boolean {
  const { accept = '', 'sec-fetch-dest': destination } = req.headers;
  return isRead(req) && (destination === 'document' || BROWSER_ACCEPT_HEADER.test(accept));
}

function getFirstSegment(path: string): string {
  return path.split('/', 2)[1] ?? '';
}

function toRegex({ path, isPrefix }: BuiltInRoute): RegExp {
  const source = normalizePath(path).replaceAll('.', '\\.').replaceAll(/:\w+/g, '[^/]+');
  return new RegExp(`^${source}${isPrefix ? '/' : '$'}`);
}

/** Tells which paths belong to the API, and which to built-in routes. */
export class RouteTable {
  /** The API's prefix, such as `/api`. It is empty if the API is at the root. */
  readonly apiPath: string;
  /** The path at which the API controller is mounted in Nest's router. */
  readonly apiMount: string;
  readonly #builtIns = new Map<string, BuiltInRoute>();
  readonly #accountRoutes: ReadonlyMap<string, AccountRoute>;
  /** The built-in routes that match more than one path. */
  readonly #patterns: readonly (readonly [RegExp, BuiltInRoute])[];

  constructor(
    apiRoute: string,
    builtIns: readonly BuiltInRoute[],
    accountRoutes: readonly AccountRoute[],
    /** The path of the dashboard. The admin routes are below it. */
    readonly adminPath: string,
  ) {
    this.#accountRoutes = new Map(
      accountRoutes.map((accountRoute) => [normalizePath(accountRoute.path), accountRoute]),
    );
    this.apiPath = routeToPath(apiRoute);
    this.apiMount = this.apiPath || ROOT_API_MOUNT;
    this.#patterns = builtIns
      .filter(({ isPrefix, path }) => isPrefix || path.includes('/:'))
      .map((route) => [toRegex(route), route]);
    for (const route of builtIns) {
      const path = normalizePath(route.path);
      const otherSetting = path === normalizePath(this.apiPath) ? 'Api.Route' : this.#builtIns.get(path)?.setting;
      if (otherSetting) throw new StartError(`${otherSetting} and ${route.setting} both lead to ${route.path}.`);
      this.#builtIns.set(path, route);
    }
  }

  /** Whether a built-in route is at `/` or starts with the same segment as `apiMount`, so a path may match both. */
  get mayApiOverlapBuiltIn(): boolean {
    const segments = new Set(['', getFirstSegment(this.apiMount).toLowerCase()]);
    return [...this.#builtIns.values()].some(({ path }) => segments.has(getFirstSegment(path).toLowerCase()));
  }

  findAccountRoute(method: string, path: string): AccountRoute | undefined {
    return method === 'POST' && this.#accountRoutes.size > 0 ? this.#accountRoutes.get(normalizePath(path)) : undefined;
  }

  /** Whether the dashboard should be served at `/`. If the API is at the root too, the request must accept HTML. */
  isHomePage({ method, headers }: Request, path: string): boolean {
    if (path !== '/' || !this.findBuiltIn(this.adminPath)) return false;
    return isRead({ method }) && Boolean(this.apiPath || headers.accept?.includes('text/html'));
  }

  /** Whether a URL leads to the dashboard or an admin route. */
  isAdmin(url: string): boolean {
    return (
      url.startsWith(this.adminPath) && this.findBuiltIn(getUrlPath(url))?.path.startsWith(this.adminPath) === true
    );
  }

  findBuiltIn(path: string): BuiltInRoute | undefined {
    const normalizedPath = normalizePath(path);
    return this.#builtIns.get(normalizedPath) ?? this.#patterns.find(([regex]) => regex.test(normalizedPath))?.[1];
  }

  /**
   * Always false if the API has no prefix. In that case, only the resource names tell which paths belong to the API.
   */
  isUnderApiPrefix(path: string): boolean {
    return this.apiPath !== '' && `${path}/`.toLowerCase().startsWith(`${this.apiPath.toLowerCase()}/`);
  }

  /** Whether the request belongs to this server rather than the host app, whatever resources exist. */
  isOwnRequest(req: Request): boolean {
    const path = getUrlPath(req.url);
    if (this.isUnderApiPrefix(path) || this.findAccountRoute(req.method, path)) return true;
    const builtIn = this.findBuiltIn(path);
    return builtIn !== undefined && !(builtIn.yieldsToApp && isPageRequest(req)) && !this.yieldsToUser(req);
  }

  /** Whether the request is for a built-in route that the user's own routes and files take precedence over. */
  yieldsToUser(req: Request): boolean {
    return this.findBuiltIn(getUrlPath(req.url))?.yieldsToUser === true && !isBackstage(req);
  }

  /** Returns the name of the resource that a path would lead to, or undefined if it is malformed or outside the API. */
  getResourceName(path: string): string | undefined {
    if (this.apiPath && !this.isUnderApiPrefix(path)) return undefined;
    try {
      return decodeComponent(getFirstSegment(path.slice(this.apiPath.length)));
    } catch {
      return undefined;
    }
  }

  /** Returns a warning for each setting whose built-in route a resource hides. */
  describeHiddenRoutes(isResource: (name: string) => boolean): string[] {
    if (this.apiPath) return [];
    const routes = [...this.#builtIns.values()].filter(({ yieldsToUser }) => !yieldsToUser);
    return routes
      .filter((route) => route === routes.find(({ setting }) => setting === route.setting))
      .filter(({ path }) => isResource(getFirstSegment(path)))
      .map(
        ({ path, setting }) =>
          `The resource ${quote(getFirstSegment(path))} hides ${path}. The setting ${setting} moves that route.`,
      );
  }

  /** Builds the 404 or 405 error for a request that no route matches. */
  buildNoRouteError({ method, url }: Request): Problem {
    const path = getUrlPath(url);
    const allowed = this.findBuiltIn(path)?.methods;
    if (allowed && !allowed.includes(method)) return createMethodNotAllowedError(method, allowed);
    return new Problem('route_not_found', `No route answers ${method} ${quote(path)}.`, {
      hint: `The data is under ${this.apiPath || '/'}.`,
    });
  }
}

export function createMethodNotAllowedError(method: string, allowed: readonly string[]): Problem {
  const list = allowed.join(', ');
  return new Problem('method_not_allowed', `${method} is not allowed here.`, {
    hint: `Use ${list}.`,
    headers: { Allow: list },
  });
}
