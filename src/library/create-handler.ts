import type { NextFunction, Request, Response } from 'express';
import { messageOf } from '../core/errors.js';
import { type Application, createApplication } from '../server/application.js';
import { blueprintOf } from './blueprint.js';
import type { FakeHandler, HandlerOptions, HandlerRequest } from './types.js';

async function handleOrPassOn(
  { dispatcher, express }: Application,
  req: Request,
  res: Response,
  next: NextFunction,
): Promise<void> {
  if (await dispatcher.owns(req.url)) express(req, res);
  else if (dispatcher.staticFiles) dispatcher.staticFiles.serveFile(req, res, next);
  else next();
}

/** Gives a Connect-style handler at once, for Express, Vite or webpack. It passes on what is not its own. */
export function createHandler(options: HandlerOptions = {}): FakeHandler {
  const starting = createApplication(blueprintOf(options, ['shouldHandle']));
  const ready = starting.then(() => undefined);
  // Whoever does not await `ready` hears of a failed start through `next`.
  ready.catch(() => undefined);

  function handler(request: HandlerRequest, response: object, next?: NextFunction): void {
    const [req, res] = [request as Request, response as Response];
    const passOn =
      next ?? ((error?: unknown): void => void res.writeHead(error ? 500 : 404).end(error ? messageOf(error) : ''));
    if (options.shouldHandle && !options.shouldHandle(req)) return passOn();
    starting
      .then((application) => (next ? handleOrPassOn(application, req, res, next) : application.express(req, res)))
      .catch(passOn);
  }

  return Object.assign(handler, {
    ready,
    reset: async (): Promise<void> => (await starting).door.reset(),
    close: (): Promise<void> =>
      starting.then(
        (application) => application.close(),
        () => undefined,
      ),
  });
}
