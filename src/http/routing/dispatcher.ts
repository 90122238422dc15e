import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import { createServerCaller, type Scope } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { hasAccessControl, type Settings, SETTINGS } from '../../settings/settings.js';
import { createRequestDecorator } from '../decorators/param.decorators.js';
import { Log } from '../logging/log.js';
import { addVaryHeader } from '../reply/send.js';
import { getCaller, updateCaller } from '../request-caller.js';
import { getSandboxName, isBackstage, requireName } from '../sandbox.js';
import { decodeComponent, getQueryString, getUrlPath } from '../url.js';
import { DynamicRoutes, forward, type RouteRequest } from './dynamic-routes.js';
import { RouteTable } from './route-table.js';
import { StaticFiles } from './static-files.js';

const RULE_PREFIX = /^\/([046]{3})(?=\/.)/;

/** The action of a request for `/` that gets the dashboard, because no static folder has an index page. */
export const HOME_PAGE = 'home';

const actions = new WeakMap<Request, string>();

/** Returns the account action, such as `login`, that the request's path maps to, or `HOME_PAGE`. */
export function getRequestAction(req: Request): string | undefined {
  return actions.get(req);
}

/** Gives a handler the result of `getRequestAction`. */
export const RouteAction = createRequestDecorator(getRequestAction);

/** Sends each request to a dynamic route, the API, a built-in route or a static file, since their paths can overlap. */
@Injectable()
export class Dispatcher implements OnModuleInit {
  constructor(
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    private readonly sandboxService: SandboxService,
    private readonly log: Log,
    private readonly dynamicRoutes: DynamicRoutes,
    private readonly staticFiles: StaticFiles,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  onModuleInit(): Promise<void> {
    return this.#warnAboutHiddenRoutes();
  }

  /** Whether this server should handle the request, rather than the host app that it is mounted in. */
  async shouldHandle(req: Request): Promise<boolean> {
    if (this.routes.isOwnRequest(req)) return true;
    const path = getUrlPath(req.url);
    if (this.routes.apiPath && !this.dynamicRoutes.hasMocksOrContract) return false;
    // Ignore a bad sandbox name for now. It gets its error later, if this server handles the request.
    const scope = await this.#enter(this.#getSandboxName(req)).catch(() => ({}));
    if (await this.dynamicRoutes.findHandler(this.#toRouteRequest(req, path, scope))) return true;
    return (
      !this.routes.apiPath &&
      this.#isResourcePath(this.#acceptsRulePrefix ? path.replace(RULE_PREFIX, '') : path, scope)
    );
  }

  async #warnAboutHiddenRoutes(): Promise<void> {
    const reader = await this.dataService.read(createServerCaller({}));
    for (const warning of this.routes.describeHiddenRoutes((name) => reader.getResourceKind(name) !== undefined))
      this.log.warnOnce(warning);
  }

  /** Opens the request's sandbox. This middleware must run before anything that uses the data. */
  readonly enterSandbox = (req: Request, res: Response, next: NextFunction): void => {
    const sandbox = this.#getSandboxName(req);
    if (sandbox === undefined) return next();
    addVaryHeader(res, 'X-Sandbox');
    this.#enter(sandbox).then((scope) => next(updateCaller(req, scope)), next);
  };

  readonly middleware = (req: Request, res: Response, next: NextFunction): void => {
    const path = getUrlPath(req.url);
    // Throws our own error for a malformed path, before the Express router throws a less helpful one.
    decodeComponent(path);
    if (
      !this.dynamicRoutes.hasMocksOrContract ||
      isBackstage(req) ||
      (this.routes.isAdmin(req) && !this.routes.yieldsToUser(req))
    )
      return this.#dispatchToOwnRoutes(req, res, next, path);
    this.dynamicRoutes
      .findHandler(this.#toRouteRequest(req, path))
      .then((routeHandler) =>
        routeHandler ? next(forward(req, routeHandler)) : this.#dispatchToOwnRoutes(req, res, next, path),
      )
      .catch(next);
  };

  #getSandboxName(req: Request): string | undefined {
    return this.settings.Api.RestOnly ? undefined : getSandboxName(req);
  }

  /**
   * Whether an access rule prefix, as in `/644/posts`, is accepted. The prefix gives a resource a second path, which a
   * middleware written for json-server does not guard.
   */
  get #acceptsRulePrefix(): boolean {
    return !this.settings.Api.RestOnly || hasAccessControl(this.settings);
  }

  #toRouteRequest(req: Request, path: string, { sandbox }: Scope = getCaller(req)): RouteRequest {
    const builtIn = this.routes.findBuiltIn(path);
    return {
      method: req.method,
      path,
      query: getQueryString(req.url),
      builtIn: builtIn?.yieldsToUser ? undefined : builtIn,
      sandbox,
    };
  }

  #dispatchToOwnRoutes(req: Request, res: Response, next: NextFunction, path: string): void {
    const digits = RULE_PREFIX.exec(path.slice(this.routes.apiPath.length))?.[1];
    if (
      digits === undefined ||
      !this.#acceptsRulePrefix ||
      (this.routes.apiPath && !this.routes.isUnderApiPrefix(path))
    )
      this.#route(req, res, next, path);
    else this.#stripRulePrefix(req, path, digits).then((rest) => this.#route(req, res, next, rest), next);
  }

  async #enter(sandbox: string | undefined): Promise<Scope> {
    if (sandbox !== undefined) await this.sandboxService.enter(requireName(sandbox, 'sandbox'));
    return { sandbox };
  }

  #route(req: Request, res: Response, next: NextFunction, path: string): void {
    const alias = this.routes.findAlias(req.method, path);
    if (alias) {
      actions.set(req, alias.action);
      req.url = `${alias.mount}?${getQueryString(req.url)}`;
    }
    if (alias || (this.routes.isUnderApiPrefix(path) && !this.dynamicRoutes.proxy)) next();
    else this.#dispatch(req, res, next, path).catch(next);
  }

  /** Removes a prefix such as `/644` from the path and stores it on the caller, unless a resource has that name. */
  async #stripRulePrefix(req: Request, path: string, digits: string): Promise<string> {
    if ((await this.dataService.read(createServerCaller(getCaller(req)))).getResourceKind(digits)) return path;
    const rest = path.slice(this.routes.apiPath.length).replace(RULE_PREFIX, '');
    // Every second segment may name a collection, as in `/posts/1/comments`.
    const resources = rest
      .split('/')
      .filter((_, index) => index % 2 === 1)
      .map(decodeComponent);
    updateCaller(req, { tightened: { digits, resources } });
    req.url = `${this.routes.apiPath}${rest}?${getQueryString(req.url)}`;
    return this.routes.apiPath + rest;
  }

  async #dispatch(req: Request, res: Response, next: NextFunction, path: string): Promise<void> {
    const isLocal = isBackstage(req) || (this.routes.apiPath !== '' && this.routes.getResourceName(path) === '');
    const proxy = isLocal ? undefined : this.dynamicRoutes.proxy;
    // A resource that hides the admin routes hides the dashboard's files too.
    const isHomePage =
      this.routes.isHomePage(req, path) && !(await this.#isResourcePath(this.routes.adminPath, getCaller(req)));
    const toApi = (error?: unknown, isUnmatched = true): void => {
      if (!error && isUnmatched && proxy) forward(req, proxy(this.#toRouteRequest(req, path)));
      else if (!error && isHomePage) {
        actions.set(req, HOME_PAGE);
        req.url = this.routes.adminPath;
      } else if (!this.routes.apiPath) req.url = `${this.routes.apiMount}${path}?${getQueryString(req.url)}`;
      next(error);
    };
    const builtIn = proxy && this.routes.yieldsToUser(req) ? undefined : this.routes.findBuiltIn(path);
    if (await this.#isResourcePath(path, getCaller(req))) {
      if (builtIn) await this.#warnAboutHiddenRoutes();
      return toApi(undefined, false);
    }
    if (builtIn?.methods && req.method === 'OPTIONS')
      return void res.setHeader('Allow', builtIn.methods.join(', ')).end();

    const fallback = builtIn ? next : toApi;
    if (this.staticFiles.isEmpty || this.routes.isOwnRequest(req)) return fallback();
    // A cache must not serve the single-page app to a script that calls the built-in route.
    if (builtIn) addVaryHeader(res, 'Accept');
    this.staticFiles.serveFileOrApp(req, res, fallback);
  }

  async #isResourcePath(path: string, scope: Scope): Promise<boolean> {
    const name = this.routes.getResourceName(path);
    return (
      name !== undefined && (await this.dataService.read(createServerCaller(scope))).getResourceKind(name) !== undefined
    );
  }
}
