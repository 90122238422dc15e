import type { RequestHandler } from 'express';
import type { DataServices } from '../../data/data-services.js';
import type { Upgrade } from '../../http/connections.js';
import type { Dispatcher } from '../../http/routing/dispatcher.js';
import type { Log } from '../../http/logging/log.js';
import type { Settings } from '../../settings/settings.js';
import type { Middleware, MiddlewareHost } from './middleware-host.js';
import type { Rewrites } from './rewrites.js';
import { runOnUpgrade } from './upgrade-middleware.js';

export interface UserMiddlewareOptions {
  readonly rewrites?: Rewrites | undefined;
  readonly middlewares?: readonly Middleware[] | undefined;
}

const PASS_THROUGH: RequestHandler = (_req, _res, next) => next();

/** The handlers that run before any route: static files, then the user's rewrites, then the user's middleware. */
export class UserMiddlewarePipeline {
  #rewrite = PASS_THROUGH;
  #rewriteUrl = (url: string): string => url;
  #host: MiddlewareHost | undefined;

  constructor(
    private readonly services: DataServices,
    private readonly dispatcher: Dispatcher,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  /** Replaces the rewrites, the middleware or both, and imports their code on first use. An omitted one is kept. */
  async use({ rewrites, middlewares }: UserMiddlewareOptions): Promise<void> {
    if (rewrites) {
      const { createRewriter, createRewriteMiddleware } = await import('./rewrites.js');
      this.#rewriteUrl = createRewriter(rewrites);
      this.#rewrite = createRewriteMiddleware(rewrites, this.#rewriteUrl);
    }
    if (!middlewares) return;
    const { dataService, sandboxService } = this.services;
    this.#host ??= new (await import('./middleware-host.js')).MiddlewareHost(
      dataService,
      sandboxService,
      this.log,
      this.settings,
    );
    this.#host.use(middlewares);
  }

  rewrites(url: string): boolean {
    return this.#rewriteUrl(url) !== url;
  }

  /** Runs the middleware on a WebSocket request too, since it may guard routes. Resolves to false if it rejects one. */
  async allowsUpgrade(upgrade: Upgrade): Promise<boolean> {
    return !this.#host || runOnUpgrade([this.dispatcher.enterSandbox, this.#host.handle], upgrade);
  }

  get handlers(): RequestHandler[] {
    const { dispatcher } = this;
    const serveFile: RequestHandler = async (req, res, next) =>
      (await dispatcher.shouldHandle(req)) ? next() : dispatcher.staticFiles!.serveFile(req, res, next);
    return [
      ...(dispatcher.staticFiles ? [serveFile] : []),
      (req, res, next): unknown => this.#rewrite(req, res, next),
      (req, res, next): unknown => (this.#host?.handle ?? PASS_THROUGH)(req, res, next),
    ];
  }
}
