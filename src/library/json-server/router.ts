import { unescape } from 'node:querystring';
import type { ErrorRequestHandler, NextFunction, Request, Response, Router as ExpressRouter } from 'express';
import express4 from 'express4';
import { warn } from '../../bootstrap/warn.js';
import { getErrorMessage, Problem, StartError } from '../../core/errors.js';
import { getField, type Json } from '../../core/json/value.js';
import { isRead } from '../../http/methods.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import type { Reply } from '../../http/reply/reply.js';
import { send } from '../../http/reply/send.js';
import { getUrlPath } from '../../http/url.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { hasCustomWrite } from '../../modules/user-middleware/db.js';
import { delayResponse } from '../../modules/user-middleware/delay-response.js';
import type { LowdbData } from '../../modules/user-middleware/lowdb-state.js';
import { methodOverride } from '../../modules/user-middleware/method-override.js';
import { parseOriginalUrl } from '../../modules/user-middleware/parse-original-url.js';
import { defaultRender, handOverToRoutes } from '../../modules/user-middleware/render.js';
import { Backend, type BackendOptions } from './backend.js';
import { parseBody } from './defaults.js';
import { FileBackend } from './file-backend.js';
import { type Lowdb, LowdbBackend } from './lowdb-backend.js';
import { ObjectBackend } from './object-backend.js';
import type { RouterOptions } from './public-types.js';

interface Router extends ExpressRouter {
  readonly db: Db;
  /** Replace this function to send the responses yourself. The data is in `res.locals.data`. */
  render: (req: Request, res: Response) => unknown;
}

function createBackend(source: unknown, options: BackendOptions): Backend {
  if (typeof source === 'string') return FileBackend.open(source, options);
  if (typeof source !== 'object' || source === null || Array.isArray(source))
    throw new StartError(
      'router() takes the path of a JSON file, a plain object of collections, or a lowdb 1 instance.',
    );
  const { getState, write } = source as Partial<Record<keyof Lowdb, unknown>>;
  const isLowdb = typeof getState === 'function' && typeof write === 'function';
  return isLowdb ? new LowdbBackend(source as Lowdb, options) : new ObjectBackend(source as LowdbData, options);
}

/**
 * Sets the id of a new item that has none, if the user has replaced `db._.createId`, for example to get UUIDs. `db._`
 * is lodash with json-server's added functions (mixins), among which `__id()` returns the name of the id field.
 */
function assignCustomId(backend: Backend, { method, url, body }: Request): void {
  const { _, db } = backend;
  if (method !== 'POST' || !backend.hasCustomMixin('createId') || !_.isPlainObject(body) || Reflect.get(body, _.__id()))
    return;
  const name = unescape(getUrlPath(url).split('/').findLast(Boolean) ?? '').toLowerCase();
  const items = _.find(db.getState(), (_value, key) => key.toLowerCase() === name);
  if (Array.isArray(items)) Reflect.set(body, _.__id(), _.createId(items, body));
}

/**
 * After a delete, removes the items that the user's `db._.getRemovable` lists. Projects replace that mixin to choose
 * which orphans (items whose parent is gone) are removed, or to keep them all.
 */
function removeCustomOrphans({ _, db }: Backend, foreignKeySuffix: string): void {
  const state = db.getState() as Record<string, Record<string, unknown>[] | undefined>;
  const orphans = _.getRemovable(state, { foreignKeySuffix });
  for (const { name, id } of orphans) _.removeById(state[name] ?? [], id);
  if (orphans.length > 0)
    Promise.resolve(db.write()).catch((error: unknown) => warn(`db.write() failed. ${getErrorMessage(error)}`));
}

/** Copies a new item's id into `req.body`. json-server stores that very object, so user code expects the id there. */
function copyIdToBody({ _ }: Backend, { body }: Request, item: Json | undefined): void {
  const id = getField(item, _.__id());
  if (id !== undefined && _.isPlainObject(body)) Reflect.set(body, _.__id(), id);
}

/** Delays the response until the user's `db.write()` has finished. If that write fails, so does the request. */
function delayUntilSaved(backend: LowdbBackend, res: Response, next: NextFunction): void {
  const earlierSave = backend.latestSave;
  delayResponse(res, () => (backend.latestSave === earlierSave ? undefined : backend.latestSave), next);
}

/**
 * The last layer of json-server's router is an error handler, which projects remove with `router.stack.pop()`. This
 * handler does nothing, and is there so that such a call does not remove our routes.
 */
const passErrorOn: ErrorRequestHandler = (error, _req, _res, next) => next(error);

/** Serves a JSON file, an object or a lowdb instance. The router does not need to be closed. */
export function router(
  source: string | object,
  { foreignKeySuffix = 'Id', _isFake: discardsWrites = false, restOnly = false }: RouterOptions = {},
): Router {
  const options = { foreignKeySuffix, discardsWrites, restOnly };
  let backend = createBackend(source, options);
  const expressRouter: Router = Object.assign(express4.Router(), { db: backend.db, render: defaultRender });

  function handle(req: Request, res: Response, next: NextFunction): void {
    // Projects replace `db.write` after they have the router, to save elsewhere, to save nothing or to add a hook. Only
    // `LowdbBackend` calls their function after a write, so the router switches to it.
    if (!(backend instanceof LowdbBackend) && hasCustomWrite(backend.db))
      backend = new LowdbBackend(backend.db, options);
    const onRestReply = ({ status, content }: Reply): void => {
      if (status === 201) copyIdToBody(backend, req, content?.value);
      const hasDeleted = req.method === 'DELETE' && status === 200 && !discardsWrites;
      if (hasDeleted && backend.hasCustomMixin('getRemovable')) removeCustomOrphans(backend, foreignKeySuffix);
    };
    assignCustomId(backend, req);
    handOverToRoutes(req, res, req.baseUrl, { render: expressRouter.render, onError: next, onRestReply });
    if (backend instanceof LowdbBackend && !isRead(req)) delayUntilSaved(backend, res, next);
    backend.getSyncedApplication().then(
      (application) => application.express(req, res),
      (error: unknown) => (error instanceof Problem ? send(res, buildProblemReply(error)) : next(error)),
    );
  }

  return expressRouter.use(parseOriginalUrl, methodOverride, parseBody, handle, passErrorOn);
}
