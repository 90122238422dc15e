import type { Express, RequestHandler } from 'express';
import express4 from 'express4';
import { messageOf } from '../../core/errors.js';
import { type Scope, createServerCaller } from '../../data/caller.js';
import type { DataService } from '../../data/data.service.js';
import { PerScope } from '../../data/data-scope.js';
import { BodyReader } from '../../http/body/body-reader.js';
import type { Log } from '../../http/logging/log.js';
import { problemOfMiddleware, replyWith } from '../../http/reply/problems.js';
import { callerOf } from '../../http/request-caller.js';
import { compress } from '../../http/reply/compression.js';
import { send } from '../../http/reply/send.js';
import { mountPathOf, queryOf, setQuery } from '../../http/url.js';
import type { Settings } from '../../settings/settings.js';
import { bodyParserWith } from './body-parser.js';
import { dbOn } from './db.js';
import { DbUses } from './db-uses.js';
import { holdAnswer } from './held-answer.js';
import { LowdbState } from './lowdb-state.js';
import { plainRender, rememberApp, renderByCode } from './render.js';
import { moveTo, urlAfterCode } from './request-url.js';

export type Middleware = (...args: never[]) => unknown;

/**
 * Passes a rejected promise to `next`, since Express 4 would let it crash the process. An error handler is not wrapped,
 * because Express recognizes it by its four parameters.
 */
function catching(middleware: Middleware): RequestHandler {
  const handler = middleware as RequestHandler;
  return handler.length > 3 ? handler : (req, res, next) => void Promise.resolve(handler(req, res, next)).catch(next);
}

/** Runs the user's middleware in an Express 4 app, since it was written for that version. */
export class MiddlewareHost {
  /** Middleware reads `db` from the app, so each sandbox has its own app. */
  readonly #stages = new PerScope((dataScope) => this.#stageFor(dataScope));
  readonly #uses = new DbUses();
  #chain: RequestHandler = express4.Router();

  constructor(
    private readonly dataService: DataService,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  /** Replaces the middleware. Requests in progress finish with the previous middleware. */
  use(middlewares: readonly Middleware[]): void {
    const router = express4.Router();
    for (const middleware of middlewares) router.use(catching(middleware));
    this.#chain = router;
  }

  readonly handle: RequestHandler = async (req, res, next) => {
    await this.dataService.read(createServerCaller(callerOf(req)));
    const { app, lowdbState } = this.#stages.of(this.dataService.getScope(callerOf(req)));
    const [mountPath, backToOurApp] = [mountPathOf(req), rememberApp(req, res)];
    const fail = (error: unknown): void =>
      res.headersSent ? void res.destroy() : send(res, replyWith(problemOfMiddleware(error, this.log)));
    setQuery(req, (app.get('query parser fn') as (query: string) => unknown)(queryOf(req.url)));
    // A middleware may change the data after it has sent its response.
    res.once(
      'close',
      () =>
        void lowdbState.save().catch((error: unknown) => this.log.warn(`A change to db is lost. ${messageOf(error)}`)),
    );

    await new Promise<void>((done) => compress(req, res, done));
    const stopHolding = holdAnswer(res, () => this.#uses.savingOf(req, lowdbState), fail);
    const failure = await new Promise((done) => void app(req, res, done));
    await stopHolding();
    if (failure) return fail(failure);
    moveTo(req, urlAfterCode(req), mountPath);
    renderByCode(req, res, plainRender, fail);
    backToOurApp();
    await this.#uses.savingOf(req, lowdbState);
    // The route must also see changes that user code has made outside any request.
    await lowdbState.save().catch(() => undefined);
    next();
  };

  #stageFor(scope: Scope): { app: Express; lowdbState: LowdbState } {
    const { dataService, settings } = this;
    const warn = (message: string): void => this.log.warn(message);
    const lowdbState = new LowdbState({
      shelf: () => dataService.unguardedReader(scope),
      save: (operation) => dataService.write(createServerCaller(scope), operation),
      isShared: dataService.getScope(scope).state.isShared,
      onLend: this.#uses.noteLook,
      maxDepth: settings.Limits.Depth,
      warn,
    });
    const db = dbOn(lowdbState, {
      idField: settings.DataStore.IdField,
      readSource() {},
      warn,
      onWrite: this.#uses.noteWrite,
    });
    const app = Object.assign(express4().disable('x-powered-by'), { db });
    app.use(bodyParserWith(new BodyReader(settings)), (req, res, next) =>
      this.#uses.during(req, () => void this.#chain(req, res, next)),
    );
    return { app, lowdbState };
  }
}
