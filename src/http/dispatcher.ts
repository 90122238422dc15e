import type { NextFunction, Request, Response } from 'express';
import { THE_SERVER } from '../data/caller.js';
import type { Door } from '../data/door.js';
import type { Log } from './log.js';
import type { RouteTable } from './route-table.js';
import type { StaticFiles } from './static-files.js';
import { decodeComponent, pathOf, queryOf } from './url.js';

/** Decides between the API, the built-in routes and static files, where their paths could overlap. */
export class Dispatcher {
  readonly #warned = new Set<string>();

  constructor(
    private readonly routes: RouteTable,
    private readonly door: Door,
    private readonly log: Log,
    readonly staticFiles: StaticFiles | undefined,
  ) {}

  /** Whether a URL is surely this server's, and not that of an app around it. */
  async owns(url: string): Promise<boolean> {
    const path = pathOf(url);
    return this.routes.claims(path) || this.#namesResource(path);
  }

  async warnOfHiddenRoutes(): Promise<void> {
    const reader = await this.door.read(THE_SERVER);
    for (const warning of this.routes.describeHiddenRoutes((name) => reader.kindOf(name) !== undefined)) {
      if (!this.#warned.has(warning)) this.log.warn(warning);
      this.#warned.add(warning);
    }
  }

  readonly middleware = (req: Request, res: Response, next: NextFunction): void => {
    const path = pathOf(req.url);
    // Refuses a malformed path in our own words, before the router meets it.
    decodeComponent(path);
    if (this.routes.isUnderApiPrefix(path)) next();
    else this.#dispatch(req, res, next, path).catch(next);
  };

  async #dispatch(req: Request, res: Response, next: NextFunction, path: string): Promise<void> {
    const toApi = (error?: unknown): void => {
      if (!this.routes.apiPath) req.url = `${this.routes.apiMount}${path}?${queryOf(req.url)}`;
      next(error);
    };
    const builtIn = this.routes.builtInAt(path);
    if (await this.#namesResource(path)) {
      if (builtIn) await this.warnOfHiddenRoutes();
      return toApi();
    }
    if (builtIn?.methods && req.method === 'OPTIONS')
      return void res.setHeader('Allow', builtIn.methods.join(', ')).end();
    if (builtIn) return next();

    const { staticFiles } = this;
    if (!staticFiles) return toApi();
    staticFiles.serveFile(req, res, (error?: unknown) =>
      error ? next(error) : staticFiles.serveFallback(req, res, toApi),
    );
  }

  async #namesResource(path: string): Promise<boolean> {
    const name = this.routes.apiPath ? undefined : this.routes.resourceNameIn(path);
    return name !== undefined && (await this.door.read(THE_SERVER)).kindOf(name) !== undefined;
  }
}
