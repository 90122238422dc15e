import { Inject, Injectable } from '@nestjs/common';
import type { Express, RequestHandler } from 'express';
import express4 from 'express4';
import { getErrorMessage } from '../../core/errors.js';
import { createServerCaller, type Scope } from '../../data/caller.js';
import { PerScope } from '../../data/data-scope.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Log } from '../../http/logging/log.js';
import { compress } from '../../http/reply/compression.js';
import { buildProblemReply, middlewareErrorToProblem } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { getCaller } from '../../http/request-caller.js';
import { getMountPath, getQueryString, setQuery } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { createBodyParser } from './body-parser.js';
import { DbUsageTracker } from './db-usage-tracker.js';
import { createDb } from './db.js';
import { delayResponse } from './delay-response.js';
import { addIdMixins } from './id-mixins.js';
import { LowdbState } from './lowdb-state.js';
import { defaultRender, handOverToRoutes, capturePrototypes } from './render.js';

export type Middleware = (...args: never[]) => unknown;

/**
 * Passes a rejected promise to `next`, since Express 4 would let it crash the process. An error handler is not wrapped,
 * because Express recognizes it by its four parameters.
 */
function catchRejections(middleware: Middleware): RequestHandler {
  const handler = middleware as RequestHandler;
  return handler.length > 3 ? handler : (req, res, next) => void Promise.resolve(handler(req, res, next)).catch(next);
}

/** Runs the user's middleware in a separate Express 4 app, since json-server middleware is written for that version. */
@Injectable()
export class MiddlewareHost {
  /** Middleware accesses the data through the lowdb-style `req.app.db`, so each sandbox has its own app. */
  readonly #apps = new PerScope((dataScope) => this.#createApp(dataScope));
  readonly #dbUsage = new DbUsageTracker();
  #middlewareRouter: RequestHandler = express4.Router();

  constructor(
    private readonly dataService: DataService,
    private readonly sandboxService: SandboxService,
    private readonly log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Replaces the middleware. Requests in progress finish with the previous middleware. */
  setMiddlewares(middlewares: readonly Middleware[]): void {
    const router = express4.Router();
    for (const middleware of middlewares) router.use(catchRejections(middleware));
    this.#middlewareRouter = router;
  }

  /** Runs the user's middleware for a request, and saves its changes to `db` before the response or the next stage. */
  readonly handle: RequestHandler = async (req, res, next) => {
    // `db` reads synchronously, so the data is brought up to date first.
    await this.dataService.read(createServerCaller(getCaller(req)));
    const { app, lowdbState } = this.#apps.get(this.sandboxService.getScope(getCaller(req)));
    // The Express 4 app will replace the prototypes of `req` and `res`, and this server's routes need them back.
    const [mountPath, restorePrototypes] = [getMountPath(req), capturePrototypes(req, res)];
    const fail = (error: unknown): void =>
      res.headersSent ? void res.destroy() : send(res, buildProblemReply(middlewareErrorToProblem(error, this.log)));
    // The middleware expects a writable `req.query`, as Express 4 parses it.
    setQuery(req, (app.get('query parser fn') as (query: string) => unknown)(getQueryString(req.url)));
    // A middleware may change the data after it has sent its response.
    res.once(
      'close',
      () =>
        void lowdbState
          .save()
          .catch((error: unknown) => this.log.warn(`A change to db is lost. ${getErrorMessage(error)}`)),
    );

    // A response that the middleware sends itself does not pass through `send`, so compression is set up here.
    await new Promise<void>((done) => compress(req, res, done));
    // Such a response also waits until the middleware's changes to `db` are saved, so that a failed save is reported.
    const stopDelaying = delayResponse(res, () => this.#dbUsage.waitForSaves(req, lowdbState), fail);
    const failure = await new Promise((done) => void app(req, res, done));
    await stopDelaying();
    if (failure) return fail(failure);
    // The middleware has called `next`, so the request leaves the Express 4 app and goes on to this server's routes.
    handOverToRoutes(req, res, mountPath, { render: defaultRender, onError: fail });
    restorePrototypes();
    await this.#dbUsage.waitForSaves(req, lowdbState);
    // The route must also see changes that user code has made outside any request.
    await lowdbState.save().catch(() => undefined);
    next();
  };

  #createApp(scope: Scope): { app: Express; lowdbState: LowdbState } {
    const { dataService, sandboxService, settings } = this;
    const warn = (message: string): void => this.log.warn(message);
    const lowdbState = new LowdbState({
      snapshot: () => dataService.getReaderWithoutAccessRules(scope),
      save: (operation) => dataService.write(createServerCaller(scope), operation),
      isShared: sandboxService.getScope(scope).state.isShared,
      onAccess: this.#dbUsage.recordRead,
      maxDepth: settings.Limits.Depth,
      warn,
    });
    const db = createDb(lowdbState, {
      idField: settings.DataStore.IdField,
      reloadFile() {},
      warn,
      onWrite: this.#dbUsage.recordWrite,
    });
    addIdMixins(db._);
    const app = Object.assign(express4().disable('x-powered-by'), { db });
    app.use(createBodyParser(settings), (req, res, next) =>
      this.#dbUsage.track(req, () => void this.#middlewareRouter(req, res, next)),
    );
    return { app, lowdbState };
  }
}
