// The public types of the json-server module. Code that was written for @types/json-server must compile with them too.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Request, RequestHandler, Response, Router as ExpressRouter } from 'express';
import type { CollectionChain, ObjectChain } from 'lodash';
import type { LowdbSync } from 'lowdb1';
import type { Db, UntypedData } from '../../modules/user-middleware/db-type.js';

export interface RouterOptions {
  foreignKeySuffix?: string | undefined;
  /** If true, write requests succeed, but their changes are not stored. */
  _isFake?: boolean | undefined;
  /**
   * Turns off the features that json-server lacks: GraphQL, events, jobs, sandboxes, Swagger, health and admin routes.
   */
  restOnly?: boolean | undefined;
}

type UntypedItem = Record<string, UntypedData>;

/** Gives `db.get(…)` the methods `find` and `assign` for untyped data. Lodash's own type of `get` has neither. */
interface UntypedChain {
  get(path: string): { value(): UntypedData } & CollectionChain<UntypedItem> & ObjectChain<UntypedItem>;
}

export interface JsonServerRouter<Data = UntypedData> extends ExpressRouter {
  // `Db` extends `LowdbSync`, but `LowdbSync` must still be listed. Otherwise the compiler rejects a cast to another
  // data type, such as `router.db as LowdbSync<MyData>`.
  db: (unknown extends Data ? UntypedChain : unknown) & Db<Data> & LowdbSync<Data>;
  /** Replace this function to send the responses yourself. The data is in `res.locals.data`. */
  render(req: Request, res: Response): unknown;
}

export type Router = JsonServerRouter;

/** Just enough of a lowdb 1 instance for TypeScript to infer the type of its data. */
interface LowdbInstance<Data> {
  getState(): Data;
}

export interface CreateRouter {
  <Data extends object = UntypedData>(path: string, options?: RouterOptions): JsonServerRouter<Data>;
  <Data extends object = UntypedData>(source: LowdbInstance<Data>, options?: RouterOptions): JsonServerRouter<Data>;
  <Data extends object = UntypedData>(
    source: LowdbInstance<Data> | Data | string,
    options?: RouterOptions,
  ): JsonServerRouter<Data>;
}

export interface DefaultsOptions {
  /** One or more folders. The default is `public`. */
  static?: string | readonly string[] | undefined;
  logger?: boolean | undefined;
  bodyParser?: boolean | undefined;
  noCors?: boolean | undefined;
  noGzip?: boolean | undefined;
  readOnly?: boolean | undefined;
}

/** The options of `defaults` as json-server has them, with a single static folder. */
export interface MiddlewaresOptions extends DefaultsOptions {
  static?: string | undefined;
}

type NodeMiddleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

/** One middleware, which can also be spread and indexed as json-server's pair of parsers. */
export type BodyParser = RequestHandler & [json: NodeMiddleware, form: NodeMiddleware];
