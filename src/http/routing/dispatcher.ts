import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import { parseUploadPath, UPLOAD_PATH } from '../../core/upload-url.js';
import { createServerCaller, type Scope, SERVER_CALLER, SHARED_SCOPE } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { hasAccessControl, type Settings, SETTINGS } from '../../settings/settings.js';
import { isBackstage } from '../control-headers.js';
import { Log } from '../logging/log.js';
import { isRead } from '../methods.js';
import { addVaryHeader } from '../reply/send.js';
import { getCaller, updateCaller } from '../request-caller.js';
import { getSandboxName, requireValidName } from '../sandbox.js';
import { decodeComponent, getQueryString, getUrlPath } from '../url.js';
import { DYNAMIC_ROUTE_MOUNT, DynamicRoutes, type RouteRequest } from './dynamic-routes.js';
import { forward, HOME_PAGE_ACTION, type RouteHandler } from './internal-route.js';
import { RouteTable } from './route-table.js';
import { StaticFiles } from './static-files.js';

/**
 * An access rule at the start of a path, as in `/644/posts`, written like Unix permissions. It applies on top of the
 * resource's own rule.
 */
const RULE_PREFIX = /^\/([046]{3})(?=\/.)/;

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

  /** Opens the request's sandbox. This middleware must run before anything that uses the data. */
  readonly enterSandbox = (req: Request, res: Response, next: NextFunction): void => {
    const sandbox = this.#getSandboxName(req);
    if (sandbox === undefined) return next();
    addVaryHeader(res, 'X-Sandbox');
    this.#enterScope(sandbox).then((scope) => {
      updateCaller(req, scope);
      next();
    }, next);
  };

  /**
   * Routes a request by the first of the numbered steps that matches. `next` passes the request to Nest's router with
   * its path unchanged, and `forward` does so with an internal path. If this function rejects, Express handles the
   * error.
   */
  readonly middleware = async (req: Request, res: Response, next: NextFunction): Promise<void> => {
    const { routes, dynamicRoutes, staticFiles } = this;
    let path = getUrlPath(req.url);
    // Throws our own error for a malformed path, before the Express router throws a less helpful one.
    decodeComponent(path);

    // 1. An uploaded file, a mock or the contract.
    const routeHandler =
      (path.includes(UPLOAD_PATH) && (await this.#findUploadHandler(req, path, getCaller(req)))) ||
      (this.#mayGoToMockOrContract(req) && (await dynamicRoutes.findHandler(this.#toRouteRequest(req, path), res)));
    if (routeHandler) return forward(req, { path: DYNAMIC_ROUTE_MOUNT, routeHandler }, next);

    // The remaining steps see `/644/posts` as `/posts`.
    const ruleDigits = this.#findRuleDigits(path);
    if (ruleDigits !== undefined) path = await this.#stripRulePrefix(req, path, ruleDigits);

    // 2. An account route, such as `POST /login`.
    const accountRoute = routes.findAccountRoute(req.method, path);
    if (accountRoute) return forward(req, { path: accountRoute.mount, action: accountRoute.action }, next);

    this.#rejectOverEscapedName(req, path);

    // 3. Anything under the API prefix, unless there is a proxy, which gets the paths that name no resource.
    if (routes.isUnderApiPrefix(path) && !dynamicRoutes.createProxyHandler) return next();

    const proxy = this.#mayBeProxied(req, path) ? dynamicRoutes.createProxyHandler : undefined;
    const builtIn = proxy && routes.yieldsToUser(req) ? undefined : routes.findBuiltIn(path);
    // If a resource has the name of the admin path, the dashboard's files are unreachable, so `/` cannot show it.
    const isHomePage = routes.isHomePage(req, path) && !(await this.#isResourcePath(routes.adminPath, getCaller(req)));

    // 4. A resource.
    if (await this.#isResourcePath(path, getCaller(req))) {
      if (builtIn) await this.#warnAboutHiddenRoutes();
      return this.#forwardToHomePageOrApi(req, path, isHomePage, next);
    }

    // 5. An OPTIONS request for a built-in route.
    if (builtIn?.methods && req.method === 'OPTIONS') {
      res.setHeader('Allow', builtIn.methods.join(', ')).end();
      return;
    }

    // 6. A static file or the single-page app. At the path of a built-in route, they are served only if that route has
    // `yieldsToUser` or `yieldsToApp`.
    if (!staticFiles.isEmpty && !routes.isOwnRequest(req)) {
      // At this path, a browser may get the single-page app while a script gets the built-in route. `Vary` keeps a
      // cache from mixing up the two responses.
      if (builtIn) addVaryHeader(res, 'Accept');
      // The callback is not called if a file is served, so the steps end here in that case.
      const error = await new Promise((resolve) => staticFiles.serveFileOrApp(req, res, resolve));
      if (error) return next(error);
    }

    // 7. A built-in route.
    if (builtIn) return next();

    // 8. The proxy, else the dashboard at `/`, else the API, which may create a collection or respond with a 404.
    if (proxy) forward(req, { path: DYNAMIC_ROUTE_MOUNT, routeHandler: proxy(this.#toRouteRequest(req, path)) }, next);
    else this.#forwardToHomePageOrApi(req, path, isHomePage, next);
  };

  /** Whether this server should handle the request, rather than the host app that it is mounted in. */
  async shouldHandle(req: Request): Promise<boolean> {
    if (this.routes.isOwnRequest(req)) return true;
    if (this.routes.apiPath && !this.dynamicRoutes.hasMocksOrContract) return false;
    const path = getUrlPath(req.url);
    // Ignore a bad sandbox name for now. It gets its error later, if this server handles the request.
    const scope = await this.#enterScope(this.#getSandboxName(req)).catch(() => SHARED_SCOPE);
    if (await this.dynamicRoutes.findHandler(this.#toRouteRequest(req, path, scope))) return true;
    if (this.routes.apiPath) return false;
    if (await this.#findUploadHandler(req, path, scope)) return true;
    return this.#isResourcePath(this.#acceptsRulePrefix ? path.replace(RULE_PREFIX, '') : path, scope);
  }

  async #findUploadHandler(req: Request, path: string, scope: Scope): Promise<RouteHandler | undefined> {
    const { routes, dynamicRoutes } = this;
    const id = isRead(req) && path.startsWith(routes.apiPath) && parseUploadPath(path.slice(routes.apiPath.length));
    if (!id) return undefined;
    const hasUserRoutes = dynamicRoutes.hasMocksOrContract || dynamicRoutes.createProxyHandler !== undefined;
    // The last argument says that no other route could serve the path. Only then does a missing upload get its 404.
    return dynamicRoutes.findUploadHandler?.(scope, id, !hasUserRoutes && !(await this.#isResourcePath(path, scope)));
  }

  #getSandboxName(req: Request): string | undefined {
    return this.settings.Api.RestOnly ? undefined : getSandboxName(req);
  }

  async #enterScope(sandbox: string | undefined): Promise<Scope> {
    if (sandbox !== undefined) await this.sandboxService.enter(requireValidName(sandbox, 'sandbox'));
    return { sandbox };
  }

  /**
   * Mocks and the contract never get a request with `X-Backstage`, the header that tools such as the dashboard send.
   * They get a request for an admin route only if that route has `yieldsToUser`.
   */
  #mayGoToMockOrContract(req: Request): boolean {
    if (!this.dynamicRoutes.hasMocksOrContract || isBackstage(req)) return false;
    return !this.routes.isAdmin(req.url) || this.routes.yieldsToUser(req);
  }

  /** The proxy never gets a request with `X-Backstage`, or one for the API prefix itself. */
  #mayBeProxied(req: Request, path: string): boolean {
    const isApiRoot = this.routes.apiPath !== '' && this.routes.getResourceName(path) === '';
    return !isBackstage(req) && !isApiRoot;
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

  /**
   * With `Api.RestOnly`, responds with a 404 to a needlessly escaped resource name, such as `/%6eotes` for `/notes`.
   * json-server does not serve such a path, so middleware written for it would guard `/notes` and miss `/%6eotes`.
   */
  #rejectOverEscapedName(req: Request, path: string): void {
    if (!this.settings.Api.RestOnly || this.routes.getResourceName(path) === undefined) return;
    const [, rawName = ''] = path.slice(this.routes.apiPath.length).split('/', 2);
    const escapes = rawName.match(/%[0-7][\da-f]/gi) ?? [];
    if (escapes.some((escape) => /[\w.-]/.test(decodeComponent(escape)))) throw this.routes.buildNoRouteError(req);
  }

  /**
   * Whether `/644/posts` leads to `/posts`. Middleware written for json-server would guard only `/posts`, so
   * `Api.RestOnly` turns the prefix off, unless the server has its own access control.
   */
  get #acceptsRulePrefix(): boolean {
    return !this.settings.Api.RestOnly || hasAccessControl(this.settings);
  }

  /** Returns the `644` of `/api/644/posts`, or undefined if the path has no rule prefix that this server accepts. */
  #findRuleDigits(path: string): string | undefined {
    const digits = RULE_PREFIX.exec(path.slice(this.routes.apiPath.length))?.[1];
    if (digits === undefined || !this.#acceptsRulePrefix) return undefined;
    return !this.routes.apiPath || this.routes.isUnderApiPrefix(path) ? digits : undefined;
  }

  /**
   * Removes the `/644` of `/644/posts` from the URL, and stores that rule on the caller. Nothing changes if a resource
   * is itself named `644`. Returns the resulting path.
   */
  async #stripRulePrefix(req: Request, path: string, digits: string): Promise<string> {
    if ((await this.dataService.read(createServerCaller(getCaller(req)))).getResourceKind(digits)) return path;
    const resourcePath = path.slice(this.routes.apiPath.length).replace(RULE_PREFIX, '');
    // Every second segment may name a collection, as in `/posts/1/comments`.
    const resources = resourcePath
      .split('/')
      .filter((_, index) => index % 2 === 1)
      .map(decodeComponent);
    updateCaller(req, { tightened: { digits, resources } });
    req.url = req.url.replace(path, () => this.routes.apiPath + resourcePath);
    return this.routes.apiPath + resourcePath;
  }

  /**
   * Passes the request to the dashboard or the API. An API with a prefix needs no `forward`, because its controller is
   * mounted at that prefix.
   */
  #forwardToHomePageOrApi(req: Request, path: string, isHomePage: boolean, next: NextFunction): void {
    if (isHomePage) forward(req, { path: this.routes.adminPath, action: HOME_PAGE_ACTION }, next);
    else if (this.routes.apiPath) next();
    else forward(req, { path: this.routes.apiMount + path }, next);
  }

  async #isResourcePath(path: string, scope: Scope): Promise<boolean> {
    const name = this.routes.getResourceName(path);
    if (name === undefined) return false;
    const reader = await this.dataService.read(createServerCaller(scope));
    return reader.getResourceKind(name) !== undefined;
  }

  async #warnAboutHiddenRoutes(): Promise<void> {
    const reader = await this.dataService.read(SERVER_CALLER);
    for (const warning of this.routes.describeHiddenRoutes((name) => reader.getResourceKind(name) !== undefined))
      this.log.warnOnce(warning);
  }
}
