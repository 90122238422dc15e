import type { RequestHandler } from 'express';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { getField, isEqual, type Json } from '../../core/json/value.js';
import { exposeBody } from '../../http/body/host-body.js';
import { middlewareErrorToProblem } from '../../http/reply/problems.js';
import { Reply } from '../../http/reply/reply.js';
import { getQueryString, setQuery } from '../../http/url.js';
import { buildMockHeaders } from './headers.js';
import type { MockContext, Payload, Step } from './mock-context.js';
import type { RouteConfig } from './route-config.js';

/** Resolves to true if the middleware called `next` without sending a response. */
function run(middleware: RequestHandler, { req }: MockContext): Promise<boolean> {
  const res = req.res!;
  return new Promise((done, fail) => {
    const ended = (): void => done(false);
    const next = (error?: unknown): void => {
      res.off('close', ended);
      if (error && error !== 'route') fail(error);
      else done(!res.headersSent);
    };
    res.once('close', ended);
    Promise.resolve(middleware(req, res, next)).catch(next);
  });
}

/**
 * Wraps a user's middleware as a step, and fills `res.locals` as the package @r35007/mock-server does.
 * The middleware receives copies of the data, and its changes are read back afterwards.
 */
export function toMiddlewareStep(middleware: RequestHandler): Step {
  return async (context) => {
    const { req, state, placeholderValues, shared, dependencies } = context;
    const { locals } = req.res!;
    const copyForMiddleware = (value: Payload): unknown =>
      value === undefined || Buffer.isBuffer(value) ? value : jsonToJs(value);
    // If the middleware has not changed a value, keep the original, which preserves the order of its keys.
    const readBack = (value: unknown, original: Payload): Payload => {
      if (value === undefined || Buffer.isBuffer(value)) return value;
      const json = jsonFromJs(
        value,
        { subject: 'res.locals', maxDepth: dependencies.settings.Limits.Depth },
        (message) => dependencies.log.warn(message),
      );
      return !Buffer.isBuffer(original) && isEqual(json, original) ? original : json;
    };
    const [requestValues, reader] = [
      placeholderValues.req,
      await dependencies.dataService.read(context.request.caller),
    ];
    const { config } = state;
    const routeConfig: Record<string, unknown> = {
      ...config,
      mock: copyForMiddleware(config.mock),
      store: (config.store ??= {}),
    };
    if (req.body === undefined || Buffer.isBuffer(req.body)) exposeBody(req, getField(requestValues, 'body') ?? {});
    if (!Object.hasOwn(req, 'query')) setQuery(req, jsonToJs(getField(requestValues, 'query')!));
    Object.assign(req, { params: context.params, url: getField(requestValues, 'url') });
    Object.assign(locals, {
      data: copyForMiddleware(context.data),
      statusCode: context.status,
      headers: context.headers,
      routeConfig,
      config: jsonToJs(placeholderValues.config!),
      store: shared,
      getStore: () => shared,
      getDb: () => jsonToJs(reader.all),
    });
    const { statusCode } = req.res!;
    try {
      if (!(await run(middleware, context))) return new Reply(req.res!.statusCode);
      Object.assign(config, locals.routeConfig, {
        mock: readBack((locals.routeConfig as RouteConfig).mock, config.mock),
      });
      context.request = { ...context.request, method: req.method, query: getQueryString(req.url) };
      context.data = readBack(locals.data, context.data);
      context.status =
        req.res!.statusCode === statusCode ? (locals.statusCode as number | undefined) : req.res!.statusCode;
      context.headers = buildMockHeaders(readBack(locals.headers ?? {}, undefined) as Json);
      return undefined;
    } catch (error) {
      throw middlewareErrorToProblem(error, dependencies.log);
    }
  };
}
