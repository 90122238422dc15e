import type { IncomingHttpHeaders } from 'node:http';
import type { Request, Response } from 'express';
import type { Problem } from '../core/errors.js';
import type { Path } from '../core/store/locate.js';
import type { Precondition } from '../core/store/operation.js';
import type { Caller } from '../data/caller.js';
import { RequestBody } from './body/request-body.js';
import { RequestAddress } from './request-address.js';
import { getCaller } from './request-caller.js';
import { getQueryString } from './url.js';

/** The values that interceptors pass to the handler, in `res.locals`. */
interface InterceptorResults {
  /** What the `If-Match` and `If-None-Match` headers of a write demand. */
  precondition?: Precondition | undefined;
  /** The 406 error, if the request accepts none of our formats. */
  notAcceptable?: Problem | undefined;
}

/** An Express response whose `locals` hold what the interceptors of a `@DataRoute()` pass to the handler. */
export type DataResponse = Response<unknown, InterceptorResults>;

/**
 * A request as plain values, for controllers to pass to services. To change a value, pass a copy, such as
 * `{ ...request, query }`.
 */
export interface PlainRequest extends Readonly<InterceptorResults> {
  readonly method: string;
  /** The decoded path segments below the controller's route, such as `['posts', '1']` for `/api/posts/1`. */
  readonly path: Path;
  /** The query string, without the `?`. */
  readonly query: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: RequestBody;
  readonly caller: Caller;
  readonly address: RequestAddress;
}

/**
 * The name of the Express setting from which `toPlainRequest` reads `Settings.Limits`. A parameter decorator cannot
 * inject the settings. A pipe could, but it would slow every request.
 */
export const LIMITS_SETTING = 'limits';

export function toPlainRequest(req: Request): PlainRequest {
  const { path: wildcardMatch = [] } = req.params;
  const segments = typeof wildcardMatch === 'string' ? [wildcardMatch] : wildcardMatch;
  const { precondition, notAcceptable } = (req.res as DataResponse).locals;
  return {
    method: req.method,
    path: segments.at(-1) === '' ? segments.slice(0, -1) : segments,
    query: getQueryString(req.url),
    headers: req.headers,
    body: new RequestBody(req, req.app.get(LIMITS_SETTING)),
    caller: getCaller(req),
    address: new RequestAddress(req),
    precondition,
    notAcceptable,
  };
}

/** Throws a 406 if the request accepts none of our formats. Call it before a write whose response has a body. */
export function requireAcceptable({ notAcceptable }: PlainRequest): void {
  if (notAcceptable) throw notAcceptable;
}
