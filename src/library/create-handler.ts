import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { NextFunction, Request, Response } from 'express';
import { buildRouteTable } from '../app.module.js';
import { getErrorMessage } from '../core/errors.js';
import type { Application } from '../bootstrap/application.js';
import { buildServerConfig } from './server-config.js';
import { HandlerApplication } from './handler-application.js';
import type { FakeHandler, HandlerOptions, HandlerRequest } from './types.js';

/** Resolves when the response has finished, or the request has been passed on to the host app. */
async function handleOrPassOn(
  { dispatcher, express, userMiddleware }: Application,
  req: Request,
  res: Response,
  next: NextFunction | undefined,
): Promise<void> {
  if (!next || userMiddleware?.rewrites(req.url) || (await dispatcher.shouldHandle(req))) {
    express(req, res);
    if (!res.closed) await new Promise((done) => res.once('close', done));
  } else if (dispatcher.staticFiles) dispatcher.staticFiles.serveFile(req, res, next);
  else next();
}

/**
 * Returns a Connect-style handler for Express, Vite or webpack, without waiting for the data to load. The handler calls
 * `next` for requests that match none of its routes.
 */
export function createHandler(options: HandlerOptions = {}): FakeHandler {
  const serverConfig = buildServerConfig(options, ['shouldHandle']);
  const routes = buildRouteTable(serverConfig.settings);
  const application = new HandlerApplication(serverConfig);
  const ready = application.use(() => undefined, { retries: false });
  ready.catch((error: unknown) => serverConfig.onWarning(getErrorMessage(error)));

  function handler(request: HandlerRequest, response: object, next?: NextFunction): void {
    const [req, res] = [request as Request, response as Response];
    const passOn =
      next ??
      ((error?: unknown): void => void res.writeHead(error ? 500 : 404).end(error ? getErrorMessage(error) : ''));
    if (options.shouldHandle && !options.shouldHandle(req)) return passOn();
    const isOwn = !next || routes.isOwnRequest(req);
    // Without an API prefix, any request may be for a resource, so the data is needed to route it.
    const retries = isOwn || !routes.apiPath;
    application
      .use((started) => handleOrPassOn(started, req, res, next).catch(passOn), { retries })
      .catch((error: unknown) => passOn(isOwn ? error : undefined));
  }

  function upgrade(req: HandlerRequest, socket: object, head: Uint8Array): void {
    if (options.shouldHandle && !options.shouldHandle(req)) return;
    const handle = ({ connections }: Application): void => {
      if (connections.hasHandler(req.url ?? ''))
        connections.upgrade(req as IncomingMessage, socket as Duplex, head as Buffer);
    };
    application.use(handle, { retries: false }).catch(() => undefined);
  }

  return Object.assign(handler, {
    ready,
    upgrade,
    close: () => application.close(),
    reset: () => application.use(({ services }) => services.snapshotService.resetIfWritable(), { retries: true }),
  });
}
