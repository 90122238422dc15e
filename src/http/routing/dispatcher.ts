import type { NextFunction, Request, Response } from 'express';
import { type Scope, createServerCaller } from '../../data/caller.js';
import type { DataService } from '../../data/data.service.js';
import { type RouteRequest, type DynamicRoutes, forward } from './dynamic-routes.js';
import type { Log } from '../logging/log.js';
import { callerOf, noteCaller } from '../request-caller.js';
import type { RouteTable } from './route-table.js';
import { isBackstage, requireName, sandboxOf } from '../sandbox.js';
import { varyOn } from '../reply/send.js';
import type { StaticFiles } from './static-files.js';
import { isGuarded, type Settings } from '../../settings/settings.js';
import { decodeComponent, pathOf, queryOf } from '../url.js';

const RULE_PREFIX = /^\/([046]{3})(?=\/.)/;

/** The action of a request for `/` that gets the dashboard, because no static folder has an index page. */
export const HOME_PAGE = 'home';

const actions = new WeakMap<Request, string>();

/** Returns the account action, such as `login`, that the request's path maps to, or `HOME_PAGE`. */
export function actionOf(req: Request): string | undefined {
  return actions.get(req);
}

/** Sends each request to a dynamic route, the API, a built-in route or a static file, since their paths can overlap. */
export class Dispatcher {
  constructor(
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    private readonly log: Log,
    private readonly dynamicRoutes: DynamicRoutes,
    private readonly settings: Settings,
    readonly staticFiles: StaticFiles | undefined,
  ) {}

  /** Whether this server should handle the request, rather than the host app that it is mounted in. */
  async owns(req: Request): Promise<boolean> {
    if (this.routes.claims(req)) return true;
    const path = pathOf(req.url);
    if (this.routes.apiPath && !this.dynamicRoutes.comeFirst) return false;
    // Ignore a bad sandbox name for now. It gets its error later, if this server handles the request.
    const scope = await this.#enter(this.#sandboxOf(req)).catch(() => ({}));
    if (await this.dynamicRoutes.claim(this.#arrivalOf(req, path, scope))) return true;
    return (
      !this.routes.apiPath && this.#namesResource(this.#takesRulePrefix ? path.replace(RULE_PREFIX, '') : path, scope)
    );
  }

  async warnOfHiddenRoutes(): Promise<void> {
    const reader = await this.dataService.read(createServerCaller({}));
    for (const warning of this.routes.describeHiddenRoutes((name) => reader.kindOf(name) !== undefined))
      this.log.warnOnce(warning);
  }

  /** Opens the request's sandbox. This middleware must run before anything that uses the data. */
  readonly enterSandbox = (req: Request, res: Response, next: NextFunction): void => {
    const sandbox = this.#sandboxOf(req);
    if (sandbox === undefined) return next();
    varyOn(res, 'X-Sandbox');
    this.#enter(sandbox).then((scope) => next(noteCaller(req, scope)), next);
  };

  readonly middleware = (req: Request, res: Response, next: NextFunction): void => {
    const path = pathOf(req.url);
    // Throws our own error for a malformed path, before the Express router throws a less helpful one.
    decodeComponent(path);
    if (
      !this.dynamicRoutes.comeFirst ||
      isBackstage(req) ||
      (this.routes.isAdmin(req) && !this.routes.yieldsToUser(req))
    )
      return this.#toOwnRoutes(req, res, next, path);
    this.dynamicRoutes
      .claim(this.#arrivalOf(req, path))
      .then((routeHandler) =>
        routeHandler ? next(forward(req, routeHandler)) : this.#toOwnRoutes(req, res, next, path),
      )
      .catch(next);
  };

  #sandboxOf(req: Request): string | undefined {
    return this.settings.Api.RestOnly ? undefined : sandboxOf(req);
  }

  /**
   * Whether an access rule prefix, as in `/644/posts`, is accepted. The prefix gives a resource a second path, which a
   * middleware written for json-server does not guard.
   */
  get #takesRulePrefix(): boolean {
    return !this.settings.Api.RestOnly || isGuarded(this.settings);
  }

  #arrivalOf(req: Request, path: string, { sandbox }: Scope = callerOf(req)): RouteRequest {
    const builtIn = this.routes.builtInAt(path);
    return {
      method: req.method,
      path,
      query: queryOf(req.url),
      builtIn: builtIn?.yieldsToUser ? undefined : builtIn,
      sandbox,
    };
  }

  #toOwnRoutes(req: Request, res: Response, next: NextFunction, path: string): void {
    const digits = RULE_PREFIX.exec(path.slice(this.routes.apiPath.length))?.[1];
    if (digits === undefined || !this.#takesRulePrefix || (this.routes.apiPath && !this.routes.isUnderApiPrefix(path)))
      this.#route(req, res, next, path);
    else this.#withoutRulePrefix(req, path, digits).then((rest) => this.#route(req, res, next, rest), next);
  }

  async #enter(sandbox: string | undefined): Promise<Scope> {
    if (sandbox !== undefined) await this.dataService.sandboxes.enter(requireName(sandbox, 'sandbox'));
    return { sandbox };
  }

  #route(req: Request, res: Response, next: NextFunction, path: string): void {
    const alias = this.routes.aliasFor(req.method, path);
    if (alias) {
      actions.set(req, alias.action);
      req.url = `${alias.mount}?${queryOf(req.url)}`;
    }
    if (alias || (this.routes.isUnderApiPrefix(path) && !this.dynamicRoutes.proxy)) next();
    else this.#dispatch(req, res, next, path).catch(next);
  }

  /** Removes a prefix such as `/644` from the path and stores it on the caller, unless a resource has that name. */
  async #withoutRulePrefix(req: Request, path: string, digits: string): Promise<string> {
    if ((await this.dataService.read(createServerCaller(callerOf(req)))).kindOf(digits)) return path;
    const rest = path.slice(this.routes.apiPath.length).replace(RULE_PREFIX, '');
    // Every second segment may name a collection, as in `/posts/1/comments`.
    const resources = rest
      .split('/')
      .filter((_, index) => index % 2 === 1)
      .map(decodeComponent);
    noteCaller(req, { tightened: { digits, resources } });
    req.url = `${this.routes.apiPath}${rest}?${queryOf(req.url)}`;
    return this.routes.apiPath + rest;
  }

  async #dispatch(req: Request, res: Response, next: NextFunction, path: string): Promise<void> {
    const isLocal = isBackstage(req) || (this.routes.apiPath !== '' && this.routes.resourceNameIn(path) === '');
    const proxy = isLocal ? undefined : this.dynamicRoutes.proxy;
    // A resource that hides the admin routes hides the dashboard's files too.
    const isHomePage =
      this.routes.isHomePage(req, path) && !(await this.#namesResource(this.routes.adminPath, callerOf(req)));
    const toApi = (error?: unknown, isUnanswered = true): void => {
      if (!error && isUnanswered && proxy) forward(req, proxy(this.#arrivalOf(req, path)));
      else if (!error && isHomePage) {
        actions.set(req, HOME_PAGE);
        req.url = this.routes.adminPath;
      } else if (!this.routes.apiPath) req.url = `${this.routes.apiMount}${path}?${queryOf(req.url)}`;
      next(error);
    };
    const builtIn = proxy && this.routes.yieldsToUser(req) ? undefined : this.routes.builtInAt(path);
    if (await this.#namesResource(path, callerOf(req))) {
      if (builtIn) await this.warnOfHiddenRoutes();
      return toApi(undefined, false);
    }
    if (builtIn?.methods && req.method === 'OPTIONS')
      return void res.setHeader('Allow', builtIn.methods.join(', ')).end();

    const fallback = builtIn ? next : toApi;
    if (!this.staticFiles || this.routes.claims(req)) return fallback();
    // A cache must not serve the single-page app to a script that calls the built-in route.
    if (builtIn) varyOn(res, 'Accept');
    this.staticFiles.serveFileOrApp(req, res, fallback);
  }

  async #namesResource(path: string, scope: Scope): Promise<boolean> {
    const name = this.routes.resourceNameIn(path);
    return name !== undefined && (await this.dataService.read(createServerCaller(scope))).kindOf(name) !== undefined;
  }
}
