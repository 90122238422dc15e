import type { Request, RequestHandler, Response } from 'express';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { isEqual, type Json } from '../../core/json/value.js';
import { exposeBody } from '../../http/body/middleware-body.js';
import { middlewareErrorToProblem } from '../../http/reply/problems.js';
import { Reply } from '../../http/reply/reply.js';
import { getQueryString, setQuery } from '../../http/url.js';
import { buildMockHeaders } from './headers.js';
import type { Payload, MockMiddleware } from './mock-context.js';
import type { RouteConfig } from './route-config.js';

/** Resolves to true if the middleware called `next` without sending a response. */
function runMiddleware(middleware: RequestHandler, req: Request, res: Response): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => resolve(false);
    const next = (error?: unknown): void => {
      res.off('close', onClose);
      if (error && error !== 'route') reject(error);
      else resolve(!res.headersSent);
    };
    res.once('close', onClose);
    Promise.resolve(middleware(req, res, next)).catch(next);
  });
}

/**
 * Adapts a user's Express middleware to a mock route, and sets `res.locals` as the package @r35007/mock-server does.
 * The middleware receives clones of the data. Its changes to the response's data, status and headers and to the route's
 * config are read back afterwards. Changes to the result of `getDb()` are not.
 */
export function toMockMiddleware(middleware: RequestHandler): MockMiddleware {
  return async (context) => {
    const { res, state, placeholderValues, middlewareStore, dependencies } = context;
    const { req, locals } = res;
    const cloneForMiddleware = (value: Payload): unknown =>
      value === undefined || Buffer.isBuffer(value) ? value : jsonToJs(value);
    // If the middleware has not changed a value, keep the original, which preserves the order of its keys.
    const readBack = (value: unknown, original: Payload): Payload => {
      if (value === undefined || Buffer.isBuffer(value)) return value;
      const json = jsonFromJs(
        value,
        { subject: 'res.locals', maxDepth: dependencies.settings.Limits.Depth },
        { onOtherLoss: (message) => dependencies.log.warn(message) },
      );
      return !Buffer.isBuffer(original) && isEqual(json, original) ? original : json;
    };
    const reader = await dependencies.dataService.read(context.request.caller);
    const { config } = state;
    // Middleware saves values between requests in `res.locals.routeConfig.store`, so that object must exist.
    config.store ??= {};
    const { body, query, url } = placeholderValues.req;
    if (req.body === undefined || Buffer.isBuffer(req.body)) exposeBody(req, body ?? {});
    if (!Object.hasOwn(req, 'query')) setQuery(req, jsonToJs(query));
    Object.assign(req, { params: context.params, url });
    Object.assign(locals, {
      data: cloneForMiddleware(context.data),
      statusCode: context.status,
      headers: context.headers,
      routeConfig: { ...config, mock: cloneForMiddleware(config.mock) },
      config: jsonToJs(placeholderValues.config),
      store: middlewareStore,
      getStore: () => middlewareStore,
      getDb: () => jsonToJs(reader.all),
    });
    const statusBeforeMiddleware = res.statusCode;
    try {
      if (!(await runMiddleware(middleware, req, res))) return new Reply(res.statusCode);
      Object.assign(config, locals.routeConfig, {
        mock: readBack((locals.routeConfig as RouteConfig).mock, config.mock),
      });
      context.request = { ...context.request, method: req.method, query: getQueryString(req.url) };
      context.data = readBack(locals.data, context.data);
      context.status =
        res.statusCode === statusBeforeMiddleware ? (locals.statusCode as number | undefined) : res.statusCode;
      context.headers = buildMockHeaders(readBack(locals.headers ?? {}, undefined) as Json);
      return undefined;
    } catch (error) {
      throw middlewareErrorToProblem(error, dependencies.log);
    }
  };
}
