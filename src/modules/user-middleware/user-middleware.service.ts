import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { RequestHandler } from 'express';
import type { Upgrade } from '../../http/connections.js';
import { Dispatcher } from '../../http/routing/dispatcher.js';
import { StaticFiles } from '../../http/routing/static-files.js';
import type { Middleware, MiddlewareHost } from './middleware-host.js';
import { parseOriginalUrl } from './parse-original-url.js';
import type { Rewrites } from './rewrites.js';
import { runOnUpgrade } from './upgrade-middleware.js';

export interface UserMiddlewareOptions {
  readonly rewrites?: Rewrites | undefined;
  readonly middlewares?: readonly Middleware[] | undefined;
}

/** The injection token for `UserMiddlewareOptions`. */
export const USER_MIDDLEWARE_OPTIONS = Symbol('UserMiddlewareOptions');

const PASS_THROUGH: RequestHandler = (_req, _res, next) => next();

/** The handlers that run before any route: static files, then the user's rewrites, then the user's middleware. */
@Injectable()
export class UserMiddlewareService implements OnModuleInit {
  #rewriteMiddleware = PASS_THROUGH;
  #rewriteUrl = (url: string): string => url;
  #middlewareHost: MiddlewareHost | undefined;

  constructor(
    @Inject(USER_MIDDLEWARE_OPTIONS) private readonly options: UserMiddlewareOptions,
    private readonly dispatcher: Dispatcher,
    private readonly staticFiles: StaticFiles,
    private readonly moduleRef: ModuleRef,
  ) {}

  onModuleInit(): Promise<void> {
    return this.use(this.options);
  }

  /**
   * Replaces the rewrites, the middleware or both, and imports their code on first use. An omitted option stays as it
   * is. This method does nothing if the server started with neither option.
   */
  async use({ rewrites, middlewares }: UserMiddlewareOptions): Promise<void> {
    if (!this.#isEnabled) return;
    if (rewrites) {
      const { createRewriter, createRewriteMiddleware } = await import('./rewrites.js');
      this.#rewriteUrl = createRewriter(rewrites);
      this.#rewriteMiddleware = createRewriteMiddleware(rewrites, this.#rewriteUrl);
    }
    if (!middlewares) return;
    this.#middlewareHost ??= await this.moduleRef.create((await import('./middleware-host.js')).MiddlewareHost);
    this.#middlewareHost.setMiddlewares(middlewares);
  }

  /** Whether a rewrite rule changes this URL. */
  rewrites(url: string): boolean {
    return this.#rewriteUrl(url) !== url;
  }

  /**
   * Runs the user's middleware on a WebSocket upgrade request, since the middleware may guard routes. Resolves to false
   * if a middleware rejects the request.
   */
  async allowsUpgrade(upgrade: Upgrade): Promise<boolean> {
    return !this.#middlewareHost || runOnUpgrade([this.dispatcher.enterSandbox, this.#middlewareHost.handle], upgrade);
  }

  get handlers(): RequestHandler[] {
    if (!this.#isEnabled) return [];
    // `shouldHandle` is true if one of this server's routes or mocks has the path. Those come before a static file.
    const serveFile: RequestHandler = async (req, res, next) =>
      (await this.dispatcher.shouldHandle(req)) ? next() : this.staticFiles.serveFile(req, res, next);
    return [
      parseOriginalUrl,
      ...(this.staticFiles.isEmpty ? [] : [serveFile]),
      (req, res, next): unknown => this.#rewriteMiddleware(req, res, next),
      (req, res, next): unknown => (this.#middlewareHost?.handle ?? PASS_THROUGH)(req, res, next),
    ];
  }

  /** Whether the server started with rewrites or middleware. If it did not, `handlers` adds nothing to the pipeline. */
  get #isEnabled(): boolean {
    return (this.options.rewrites ?? this.options.middlewares) !== undefined;
  }
}
