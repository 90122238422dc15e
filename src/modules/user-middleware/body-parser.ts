import type { RequestHandler } from 'express';
import { Problem } from '../../core/errors.js';
import { exposeBody } from '../../http/body/host-body.js';
import { RequestBody } from '../../http/body/request-body.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import type { Settings } from '../../settings/settings.js';

/** Gives middleware a parsed `req.body`, as Express 4's parsers do, but keeps large and precise numbers exact. */
export function createBodyParser(limits: Settings['Limits']): RequestHandler {
  return (req, res, next) => {
    const requestBody = new RequestBody(req, limits);
    if (req.readableEnded || !requestBody.isJsonOrUrlEncoded) {
      req.body ??= {};
      return next();
    }
    requestBody.read().then(
      (body) => {
        exposeBody(req, body);
        // This flag makes Express 4's body parsers skip the request.
        Object.assign(req, { _body: true });
        next();
      },
      (error: unknown) => (error instanceof Problem ? send(res, buildProblemReply(error)) : next(error)),
    );
  };
}
