import type { Request } from 'express';
import { Problem, quote, StartError } from '../../core/errors.js';
import { pathOfRoute } from '../../settings/settings.js';
import { isRead } from '../methods.js';
import { isPageRequest } from '../page-request.js';
import { isBackstage } from '../sandbox.js';
import { decodeComponent, normalizePath, pathOf } from '../url.js';

/** A route of the server's own. */
export interface BuiltInRoute {
  /** The setting that moves it. */
  readonly setting: string;
  /** A segment such as `:name` stands for any. */
  readonly path: string;
  /** Left out where the controller answers every method itself. */
  readonly methods?: readonly string[];
  /** Whether the paths below it are its own too. */
  readonly isPrefix?: boolean;
  /** Whether an app that is served here gets a browser's page request for this path. */
  readonly yieldsToApp?: boolean;
  /** Whether mocks, a contract, static files, the proxy and an app around the server come first, unless a request is backstage. */
  readonly yieldsToUser?: boolean;
}

/** A path whose POST goes to a controller that listens elsewhere. It wins over a resource. */
export interface Alias {
  readonly path: string;
  readonly mount: string;
  /** Tells the controller which of its aliases was used. */
  readonly action: string;
}

/** Where the API's controller listens when the API has no prefix, so that it cannot swallow other routes. */
const ROOT_API_MOUNT = '/~api';

function firstSegmentOf(path: string): string {
  return path.split('/', 2)[1] ?? '';
}

function regexOf({ path, isPrefix }: BuiltInRoute): RegExp {
  const source = normalizePath(path).replaceAll('.', '\\.').replaceAll(/:\w+/g, '[^/]+');
  return new RegExp(`^${source}${isPrefix ? '/' : '$'}`);
}

/** Knows which paths are the API's, and which are built in. */
export class RouteTable {
  readonly apiPath: string;
  readonly apiMount: string;
  readonly #builtIns = new Map<string, BuiltInRoute>();
  readonly #aliases: ReadonlyMap<string, Alias>;
  /** Those that stand for more than one path. */
  readonly #patterns: readonly (readonly [RegExp, BuiltInRoute])[];

  constructor(
    apiRoute: string,
    builtIns: readonly BuiltInRoute[],
    aliases: readonly Alias[],
    readonly adminPath: string,
  ) {
    this.#aliases = new Map(aliases.map((alias) => [normalizePath(alias.path), alias]));
    this.apiPath = pathOfRoute(apiRoute);
    this.apiMount = this.apiPath || ROOT_API_MOUNT;
    this.#patterns = builtIns
      .filter(({ isPrefix, path }) => isPrefix || path.includes('/:'))
      .map((route) => [regexOf(route), route]);
    for (const route of builtIns) {
      const path = normalizePath(route.path);
      const other = path === normalizePath(this.apiPath) ? 'Api.Route' : this.#builtIns.get(path)?.setting;
      if (other) throw new StartError(`${other} and ${route.setting} both lead to ${route.path}.`);
      this.#builtIns.set(path, route);
    }
  }

  aliasFor(method: string, path: string): Alias | undefined {
    return method === 'POST' && this.#aliases.size > 0 ? this.#aliases.get(normalizePath(path)) : undefined;
  }

  /** With no prefix the root is the API's too, so there only a browser gets the page. */
  isHomePage({ method, headers }: Request, path: string): boolean {
    if (path !== '/' || !this.builtInAt(this.adminPath)) return false;
    return isRead({ method }) && Boolean(this.apiPath || headers.accept?.includes('text/html'));
  }

  /** Whether a request that has been routed went to the dashboard or an admin route. */
  isAdmin({ url }: Request): boolean {
    return url.startsWith(this.adminPath) && this.builtInAt(pathOf(url))?.path.startsWith(this.adminPath) === true;
  }

  builtInAt(path: string): BuiltInRoute | undefined {
    const normal = normalizePath(path);
    return this.#builtIns.get(normal) ?? this.#patterns.find(([regex]) => regex.test(normal))?.[1];
  }

  /** Always false when the API has no prefix, since then only the data can tell. */
  isUnderApiPrefix(path: string): boolean {
    return this.apiPath !== '' && `${path}/`.toLowerCase().startsWith(`${this.apiPath.toLowerCase()}/`);
  }

  /** Whether a request is this server's whatever the data holds, and not that of an app around it. */
  claims(req: Request): boolean {
    const path = pathOf(req.url);
    if (this.isUnderApiPrefix(path) || this.aliasFor(req.method, path)) return true;
    const builtIn = this.builtInAt(path);
    return builtIn !== undefined && !(builtIn.yieldsToApp && isPageRequest(req)) && !this.yieldsToUser(req);
  }

  /** Whether a request is for a built-in route that answers only if nothing of the user's does. */
  yieldsToUser(req: Request): boolean {
    return this.builtInAt(pathOf(req.url))?.yieldsToUser === true && !isBackstage(req);
  }

  /** The name of the resource that a path would lead to. */
  resourceNameIn(path: string): string | undefined {
    if (this.apiPath && !this.isUnderApiPrefix(path)) return undefined;
    try {
      return decodeComponent(firstSegmentOf(path.slice(this.apiPath.length)));
    } catch {
      return undefined;
    }
  }

  /** Warnings for the built-in routes that resources hide. */
  describeHiddenRoutes(isResource: (name: string) => boolean): string[] {
    const firstOfEach = new Map([...this.#builtIns.values()].toReversed().map((route) => [route.setting, route]));
    const hidden = [...firstOfEach.values()]
      .toReversed()
      .filter(({ path }) => !this.apiPath && isResource(firstSegmentOf(path)));
    return hidden.map(
      ({ path, setting }) =>
        `The resource ${quote(firstSegmentOf(path))} hides ${path}. The setting ${setting} moves that route.`,
    );
  }

  explainMiss({ method, url }: Request): Problem {
    const path = pathOf(url);
    const allowed = this.builtInAt(path)?.methods;
    if (allowed && !allowed.includes(method)) return methodNotAllowed(method, allowed);
    return new Problem('route_not_found', `No route answers ${method} ${quote(path)}.`, {
      hint: `The data is under ${this.apiPath || '/'}.`,
    });
  }
}

export function methodNotAllowed(method: string, allowed: readonly string[]): Problem {
  const list = allowed.join(', ');
  return new Problem('method_not_allowed', `${method} is not allowed here.`, {
    hint: `Use ${list}.`,
    headers: { Allow: list },
  });
}
