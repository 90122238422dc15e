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

/** The action of a request for the root, where no static folder has a page. */
export const HOME_PAGE = 'home';

const actions = new WeakMap<Request, string>();

/** Which alias a request came by, if any. */
export function actionOf(req: Request): string | undefined {
  return actions.get(req);
}

/** Decides between the API, the built-in routes and static files, where their paths could overlap. */
export class Dispatcher {
  constructor(
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    private readonly log: Log,
    private readonly dynamicRoutes: DynamicRoutes,
    private readonly settings: Settings,
    readonly staticFiles: StaticFiles | undefined,
  ) {}

  /** Whether a URL is surely this server's, and not that of an app around it. */
  async owns(req: Request): Promise<boolean> {
    if (this.routes.claims(req)) return true;
    const path = pathOf(req.url);
    if (this.routes.apiPath && !this.dynamicRoutes.comeFirst) return false;
    // One that cannot be entered is refused once the request proves to be ours.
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

  /** Comes before all that may touch the data. */
  readonly enterSandbox = (req: Request, res: Response, next: NextFunction): void => {
    const sandbox = this.#sandboxOf(req);
    if (sandbox === undefined) return next();
    varyOn(res, 'X-Sandbox');
    this.#enter(sandbox).then((scope) => next(noteCaller(req, scope)), next);
  };

  readonly middleware = (req: Request, res: Response, next: NextFunction): void => {
    const path = pathOf(req.url);
    // Refuses a malformed path in our own words, before the router meets it.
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

  /** Digits before a resource give it a second path, which a middleware written for json-server does not guard. */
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

  /** Takes `/644` off the path and onto the caller, unless a resource has that name. */
  async #withoutRulePrefix(req: Request, path: string, digits: string): Promise<string> {
    if ((await this.dataService.read(createServerCaller(callerOf(req)))).kindOf(digits)) return path;
    const rest = path.slice(this.routes.apiPath.length).replace(RULE_PREFIX, '');
    // Every other segment may name a collection, as in `/posts/1/comments`.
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
    // A cache must not give the app's page to a script that calls the built-in route.
    if (builtIn) varyOn(res, 'Accept');
    this.staticFiles.serveFileOrApp(req, res, fallback);
  }

  async #namesResource(path: string, scope: Scope): Promise<boolean> {
    const name = this.routes.resourceNameIn(path);
    return name !== undefined && (await this.dataService.read(createServerCaller(scope))).kindOf(name) !== undefined;
  }
}
