import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { NextFunction, Request, Response } from 'express';
import { routeTableOf } from '../app.module.js';
import { messageOf } from '../core/errors.js';
import { pathOf } from '../http/url.js';
import { type Application, createApplication } from '../server/application.js';
import { blueprintOf } from './blueprint.js';
import type { FakeHandler, HandlerOptions, HandlerRequest } from './types.js';

async function handleOrPassOn(
  { dispatcher, express, front }: Application,
  req: Request,
  res: Response,
  next: NextFunction,
): Promise<void> {
  if (front?.rewrites(req.url) || (await dispatcher.owns(req))) express(req, res);
  else if (dispatcher.staticFiles) dispatcher.staticFiles.serveFile(req, res, next);
  else next();
}

/** Gives a Connect-style handler at once, for Express, Vite or webpack. It passes on what is not its own. */
export function createHandler(options: HandlerOptions = {}): FakeHandler {
  const blueprint = blueprintOf(options, ['shouldHandle']);
  const routes = routeTableOf(blueprint.settings);
  let starting = createApplication(blueprint);
  let isClosed = false;
  const ready = starting.then(() => undefined);
  ready.catch((error: unknown) => blueprint.onWarning(messageOf(error)));

  /** A start that failed is tried again, since the file may have been mended. */
  function started(): Promise<Application> {
    const attempt = starting;
    return attempt.catch(() =>
      attempt === starting && !isClosed ? (starting = createApplication(blueprint)) : starting,
    );
  }

  function handler(request: HandlerRequest, response: object, next?: NextFunction): void {
    const [req, res] = [request as Request, response as Response];
    const passOn =
      next ?? ((error?: unknown): void => void res.writeHead(error ? 500 : 404).end(error ? messageOf(error) : ''));
    if (options.shouldHandle && !options.shouldHandle(req)) return passOn();
    // With no prefix, only the data can tell what is the API's.
    const isOwn = !next || routes.claims(req.method, pathOf(req.url));
    (isOwn || !routes.apiPath ? started() : starting)
      .then(
        (application) => (next ? handleOrPassOn(application, req, res, next) : application.express(req, res)),
        (error: unknown) => passOn(isOwn ? error : undefined),
      )
      .catch(passOn);
  }

  function upgrade(req: HandlerRequest, socket: object, head: Uint8Array): void {
    if (options.shouldHandle && !options.shouldHandle(req)) return;
    const handle = ({ connections }: Application): void => {
      if (connections.owns(req.url ?? ''))
        connections.upgrade(req as IncomingMessage, socket as Duplex, head as Buffer);
    };
    starting.then(handle, () => undefined);
  }

  async function close(): Promise<void> {
    isClosed = true;
    const application = await starting.catch(() => undefined);
    await application?.close();
  }

  return Object.assign(handler, {
    ready,
    upgrade,
    close,
    reset: async (): Promise<void> => (await started()).door.reset(),
  });
}
