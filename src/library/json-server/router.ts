import { unescape } from 'node:querystring';
import type { NextFunction, Request, Response, Router as ExpressRouter } from 'express';
import express4 from 'express4';
import { Problem, StartError } from '../../core/errors.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { getUrlPath } from '../../http/url.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import type { State } from '../../modules/user-middleware/lowdb-state.js';
import { defaultRender, useCustomRender } from '../../modules/user-middleware/render.js';
import { setRequestUrl, getUrlAfterMiddleware } from '../../modules/user-middleware/request-url.js';
import { Backend } from './backend.js';
import { bodyParser } from './defaults.js';

export interface RouterOptions {
  foreignKeySuffix?: string | undefined;
  /** Writes get their normal response, but are not stored. */
  _isFake?: boolean | undefined;
  /** Turns off what json-server lacks: GraphQL, events, jobs, sandboxes, Swagger, health and the admin routes. */
  restOnly?: boolean | undefined;
}

export interface Router extends ExpressRouter {
  readonly db: Db;
  /** Replace this function to send the responses yourself. The data is in `res.locals.data`. */
  render: (req: Request, res: Response) => unknown;
}

/** Serves a JSON file or an object. Writes update the object in place. The router does not need to be closed. */
export function router(
  source: string | object,
  { foreignKeySuffix = 'Id', _isFake = false, restOnly = false }: RouterOptions = {},
): Router {
  if (
    typeof source !== 'string' &&
    (typeof source !== 'object' || source === null || Array.isArray(source) || 'getState' in source)
  ) {
    throw new StartError('router() takes the path of a JSON file, or a plain object of collections.');
  }
  const backend = Backend.of(source as string | State, { foreignKeySuffix, discardsWrites: _isFake, restOnly });
  const self: Router = Object.assign(express4.Router(), { db: backend.db, render: defaultRender });

  /** Sets the id of a new item if the user has replaced `db._.createId`, for example to get UUIDs. */
  function assignCustomId({ method, url, body }: Request): void {
    const { db, defaultCreateId } = backend;
    const createId = Reflect.get(db._, 'createId') as (items: unknown[], item: object) => unknown;
    if (createId === defaultCreateId || method !== 'POST' || !db._.isPlainObject(body) || Reflect.get(body, db._.id))
      return;
    const items: unknown = db
      .get(
        unescape(
          getUrlPath(url)
            .split('/')
            .findLast((segment) => segment !== '') ?? '',
        ),
      )
      .value();
    if (Array.isArray(items)) Reflect.set(body, db._.id, createId.call(db._, items, body));
  }

  function handle(req: Request, res: Response, next: NextFunction): void {
    setRequestUrl(req, getUrlAfterMiddleware(req), req.baseUrl);
    assignCustomId(req);
    useCustomRender(req, res, self.render, next);
    backend.getSyncedApplication().then(
      (application) => application.express(req, res),
      (error: unknown) => (error instanceof Problem ? send(res, buildProblemReply(error)) : next(error)),
    );
  }

  return self.use(bodyParser, handle);
}
