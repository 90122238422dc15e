import type { RequestHandler } from 'express';
import { Problem } from '../../core/errors.js';
import { exposeBody } from '../../http/body/host-body.js';
import { RequestBody } from '../../http/body/request-body.js';
import { adaptProblemToDialect, buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { getDialect, type Settings } from '../../settings/settings.js';

/** Gives middleware a parsed `req.body`, as Express 4's parsers do, but keeps large and precise numbers exact. */
export function createBodyParser(settings: Settings): RequestHandler {
  const dialect = getDialect(settings);
  return (req, res, next) => {
    const requestBody = new RequestBody(req, settings.Limits);
    if (req.readableEnded || !requestBody.isJsonOrUrlEncoded) {
      req.body ??= {};
      return next();
    }
    const reading = dialect.acceptsMissingBody ? requestBody.readOrEmpty() : requestBody.read();
    reading.then(
      (body) => {
        exposeBody(req, body);
        // This flag makes Express 4's body parsers skip the request.
        Object.assign(req, { _body: true });
        next();
      },
      (error: unknown) =>
        error instanceof Problem ? send(res, buildProblemReply(adaptProblemToDialect(error, dialect))) : next(error),
    );
  };
}
