import type { Request, RequestHandler } from 'express';
import { Problem } from '../../core/errors.js';
import { exposeBody } from '../../http/body/middleware-body.js';
import { RequestBody } from '../../http/body/request-body.js';
import { adaptProblemToDialect, buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { getDialect, type Settings } from '../../settings/settings.js';

/** Whether the app has an error handler, which is a function with four parameters. `_router` is for Express 4. */
function hasErrorHandler({ app }: Request): boolean {
  const { stack } = (Reflect.get(app, '_router') ?? app.router) as Pick<Request['app'], 'stack'>;
  return stack.some(({ handle }) => handle.length === 4);
}

/** Builds an error like those of the package body-parser, since the user's error handlers may check for those. */
function toBodyParserError({ code, message, status }: Problem): Error {
  const fields = { status, statusCode: status, expose: true };
  if (code === 'invalid_json')
    return Object.assign(new SyntaxError(message), fields, { type: 'entity.parse.failed', body: '' });
  return Object.assign(new Error(message), fields, code === 'body_too_large' && { type: 'entity.too.large' });
}

/**
 * Gives middleware a parsed `req.body`, as Express 4's parsers do, but keeps large and precise numbers exact. The
 * parser responds to a bad body with an error itself. With `usesErrorHandlers`, it passes the error to the app's error
 * handler instead, if the app has one.
 */
export function createBodyParser(settings: Settings, { usesErrorHandlers = false } = {}): RequestHandler {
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
      (error: unknown) => {
        if (!(error instanceof Problem)) next(error);
        else if (usesErrorHandlers && hasErrorHandler(req)) next(toBodyParserError(error));
        else send(res, buildProblemReply(adaptProblemToDialect(error, dialect)));
      },
    );
  };
}
