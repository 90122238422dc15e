import type { Request } from 'express';
import { Problem } from '../../core/errors.js';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { ExactNumber } from '../../core/json/number.js';
import type { ParseOptions } from '../../core/json/parse.js';
import { getChildValues, isContainer, isEqual, isObject, type Json } from '../../core/json/value.js';

/** The lossless JSON from which `exposeBody` has made each request's `req.body`. */
const exactBodies = new WeakMap<Request, Json>();

/** Sets `req.body` for middleware. It also remembers the exact JSON, since a plain object may reorder keys. */
export function exposeBody(req: Request, body: Json): void {
  exactBodies.set(req, body);
  req.body = jsonToJs(body);
}

/**
 * Whether to use `req.body` instead of reading the request's stream. That is so if `exposeBody` has set it, or if the
 * client sent no body and a middleware has supplied one.
 */
export function hasMiddlewareBody(req: Request, clientSentBody: boolean): boolean {
  const body: unknown = req.body;
  return (
    exactBodies.has(req) ||
    (!clientSentBody && typeof body === 'object' && body !== null && Object.keys(body).length > 0)
  );
}

/**
 * Whether the host app's parser may have rounded an integer in this body. `jsonFromJs` turns an integer that is too
 * large for that parser into an `ExactNumber`.
 */
function hasRoundedInteger(value: Json): boolean {
  return isContainer(value) ? getChildValues(value).some(hasRoundedInteger) : value instanceof ExactNumber;
}

/**
 * Reads `req.body` as middleware has left it. Throws if the host app's parser has visibly corrupted the body, since the
 * original bytes are gone. `mediaType` is used to detect JSON that was parsed as a form. Pass it only if the host app
 * has parsed the body, since our own parser does not make that mistake.
 */
export function readParsedBody(req: Request, options: ParseOptions, mediaType = ''): Json {
  const exactBody = exactBodies.get(req);
  // After `exposeBody`, a value that JSON cannot hold is no error, since middleware written for json-server expects NaN
  // to be stored as null. The loss is not hidden, because the client sees the null in the response.
  const body = jsonFromJs(req.body, options, exactBody === undefined ? {} : { onOtherLoss() {} });
  if (exactBody !== undefined) return isEqual(exactBody, body) ? exactBody : body;

  const wasJsonInForm =
    mediaType.includes('form') && isObject(body) && Object.keys(body).some((key) => /^\s*[[{]/.test(key));
  if (!wasJsonInForm && !hasRoundedInteger(body)) return body;
  const damage = wasJsonInForm ? 'taken this JSON for a form' : 'rounded a large integer';
  throw new Problem('invalid_body', `The host app's body parser has ${damage}. Nothing was changed.`, {
    hint: 'Mount the handler before that parser.',
  });
}
