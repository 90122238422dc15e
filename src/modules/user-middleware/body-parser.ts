import type { RequestHandler } from 'express';
import { Problem } from '../../core/errors.js';
import type { BodyReader } from '../../http/body/body-reader.js';
import { exposeBody } from '../../http/body/host-body.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';

/** Gives middleware a parsed `req.body`, as Express 4's parsers do, but keeps large and precise numbers exact. */
export function createBodyParser(bodyReader: BodyReader): RequestHandler {
  return (req, res, next) => {
    if (req.readableEnded || !bodyReader.canRead(req)) {
      req.body ??= {};
      return next();
    }
    bodyReader.readValue(req).then(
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
