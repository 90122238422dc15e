import { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import express, { type ErrorRequestHandler, type RequestHandler } from 'express';
import type { Upgrade } from '../../http/connections.js';

/**
 * Runs middleware on a WebSocket upgrade request, for which Node.js creates no response object. Resolves to true if
 * every middleware called `next`, and to false if one sent a response instead or the socket closed first.
 */
export function runOnUpgrade(handlers: readonly RequestHandler[], { req, socket }: Upgrade): Promise<boolean> {
  return new Promise((done, fail) => {
    const { url } = req;
    const res = new ServerResponse(req);
    res.shouldKeepAlive = false;
    res.assignSocket(socket as Socket);
    res.once('finish', () => socket.end(() => socket.destroy())).once('close', () => done(false));
    const continueUpgrade: RequestHandler = () => {
      // A middleware may send an error response and still call `next`.
      if (res.headersSent) return;
      res.detachSocket(socket as Socket);
      req.url = url;
      done(true);
    };
    const rejectWithError: ErrorRequestHandler = (error, _req, _res, _next) => fail(error);
    express()
      .disable('x-powered-by')
      .set('query parser', false)
      .use(
        ...handlers,
        continueUpgrade,
        rejectWithError,
      )(req, res);
  });
}
