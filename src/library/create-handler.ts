import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { NextFunction, Request, Response } from 'express';
import { buildRouteTable } from '../app.module.js';
import type { Application } from '../bootstrap/application.js';
import { getErrorMessage } from '../core/errors.js';
import { SERVER_CALLER } from '../data/caller.js';
import { GenerateService, type ItemCounts } from '../data/generate/generate.service.js';
import { SnapshotService } from '../data/snapshot.service.js';
import { Connections } from '../http/connections.js';
import { Dispatcher } from '../http/routing/dispatcher.js';
import { StaticFiles } from '../http/routing/static-files.js';
import { UserMiddlewareService } from '../modules/user-middleware/user-middleware.service.js';
import { HandlerApplication } from './handler-application.js';
import { buildServerConfig } from './server-config.js';
import type { FakeHandler, HandlerOptions, HandlerRequest } from './types.js';

/**
 * Handles a request for this server's routes, and resolves when the response has closed. Any other request gets a
 * static file or is passed on to the host app, and the promise does not wait for that response.
 */
async function handleOrPassOn(
  { express, get }: Application,
  req: Request,
  res: Response,
  next: NextFunction | undefined,
): Promise<void> {
  if (!next || get(UserMiddlewareService).rewrites(req.url) || (await get(Dispatcher).shouldHandle(req))) {
    express(req, res);
    if (!res.closed) await new Promise((done) => res.once('close', done));
  } else get(StaticFiles).serveFile(req, res, next);
}

/**
 * Returns a Connect-style handler for Express, Vite or webpack, without waiting for the data to load. The handler calls
 * `next` for requests that match none of its routes.
 */
export function createHandler(options: HandlerOptions = {}): FakeHandler {
  const serverConfig = buildServerConfig(options, ['shouldHandle']);
  const routes = buildRouteTable(serverConfig.settings);
  const application = new HandlerApplication(serverConfig);
  // The task is empty, so `ready` settles as soon as the application has started or failed to start.
  const ready = application.use(() => undefined, { retriesFailedStart: false });
  ready.catch((error: unknown) => serverConfig.onWarning(getErrorMessage(error)));

  function handler(request: HandlerRequest, response: object, next?: NextFunction): void {
    const req = request as Request;
    const res = response as Response;
    const passOn =
      next ??
      ((error?: unknown): void => void res.writeHead(error ? 500 : 404).end(error ? getErrorMessage(error) : ''));
    if (options.shouldHandle && !options.shouldHandle(req)) return passOn();
    // Requests for the host app must still work if this server fails to start, so only its own requests get the error.
    const isOwnRequest = !next || routes.isOwnRequest(req);
    // Retry a failed start only if this request needs the data. Without an API prefix, any path may name a resource.
    const retriesFailedStart = isOwnRequest || !routes.apiPath;
    application
      .use((startedApplication) => handleOrPassOn(startedApplication, req, res, next).catch(passOn), {
        retriesFailedStart,
      })
      .catch((error: unknown) => passOn(isOwnRequest ? error : undefined));
  }

  function upgrade(req: HandlerRequest, socket: object, head: Uint8Array): void {
    if (options.shouldHandle && !options.shouldHandle(req)) return;
    const handle = ({ get }: Application): void => {
      const connections = get(Connections);
      if (connections.hasHandler(req.url ?? ''))
        connections.upgrade(req as IncomingMessage, socket as Duplex, head as Buffer);
    };
    application.use(handle, { retriesFailedStart: false }).catch(() => undefined);
  }

  return Object.assign(handler, {
    ready,
    upgrade,
    close: () => application.close(),
    generate: (counts: ItemCounts, { seed }: { seed?: number } = {}) =>
      application.use(({ get }) => get(GenerateService).generate(SERVER_CALLER, counts, seed), {
        retriesFailedStart: true,
      }),
    reset: () => application.use(({ get }) => get(SnapshotService).resetIfWritable(), { retriesFailedStart: true }),
  });
}
