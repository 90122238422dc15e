import type { Request } from 'express';
import { Problem } from '../../core/errors.js';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { ExactNumber } from '../../core/json/number.js';
import type { ParseOptions } from '../../core/json/parse.js';
import { getChildValues, isContainer, isEqual, isObject, type Json } from '../../core/json/value.js';

const exactBodies = new WeakMap<Request, Json>();

/** Sets `req.body` for middleware, and keeps the exact value, whose keys a plain object may reorder. */
export function exposeBody(req: Request, body: Json): void {
  exactBodies.set(req, body);
  req.body = jsonToJs(body);
}

/** Whether `req.body` is the body to use: `exposeBody` has set it, or middleware has given a bodiless request one. */
export function hasMiddlewareBody(req: Request, cameWithBody: boolean): boolean {
  const body: unknown = req.body;
  return (
    exactBodies.has(req) || (!cameWithBody && typeof body === 'object' && body !== null && Object.keys(body).length > 0)
  );
}

/** For a body that another parser has read. An `ExactNumber` in it is an integer too large for that parser to keep. */
function hasRoundedInteger(value: Json): boolean {
  return isContainer(value) ? getChildValues(value).some(hasRoundedInteger) : value instanceof ExactNumber;
}

/**
 * Reads `req.body` as middleware has left it. Throws if the host app's parser has visibly corrupted the body, since the
 * original bytes are gone. Only that parser can mistake JSON for a form, so `mediaType` is needed only after it.
 */
export function readParsedBody(req: Request, options: ParseOptions, mediaType = ''): Json {
  const exact = exactBodies.get(req);
  // Middleware written for json-server expects NaN to become null. The response shows the null, so this is no error.
  const body = jsonFromJs(req.body, options, exact === undefined ? {} : { onOtherLoss() {} });
  if (exact !== undefined) return isEqual(exact, body) ? exact : body;

  const wasJsonInForm =
    mediaType.includes('form') && isObject(body) && Object.keys(body).some((key) => /^\s*[[{]/.test(key));
  if (!wasJsonInForm && !hasRoundedInteger(body)) return body;
  const damage = wasJsonInForm ? 'taken this JSON for a form' : 'rounded a large integer';
  throw new Problem('invalid_body', `The host app's body parser has ${damage}. Nothing was changed.`, {
    hint: 'Mount the handler before that parser.',
  });
}
