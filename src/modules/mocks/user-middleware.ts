import type { RequestHandler } from 'express';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { fieldOf, isEqual, type Json } from '../../core/json/value.js';
import { lendBody } from '../../http/body/host-body.js';
import { problemOfMiddleware } from '../../http/reply/problems.js';
import { Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { setQuery } from '../../http/url.js';
import { headersFrom } from './headers.js';
import type { RouteConfig } from './route-config.js';
import type { Payload, Step, MockContext } from './mock-context.js';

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
export function stepOf(middleware: RequestHandler): Step {
  return async (turn) => {
    const { req, state, facts, shared, needs } = turn;
    const { locals } = req.res!;
    const lend = (value: Payload): unknown => (value === undefined || Buffer.isBuffer(value) ? value : jsonToJs(value));
    // If the middleware has not changed a value, keep the original, which preserves the order of its keys.
    const takeBack = (value: unknown, lent: Payload): Payload => {
      if (value === undefined || Buffer.isBuffer(value)) return value;
      const json = jsonFromJs(value, { subject: 'res.locals', maxDepth: needs.settings.Limits.Depth }, (message) =>
        needs.log.warn(message),
      );
      return !Buffer.isBuffer(lent) && isEqual(json, lent) ? lent : json;
    };
    const [asked, reader] = [facts.req, await needs.dataService.read(callerOf(req))];
    const { config } = state;
    const routeConfig: Record<string, unknown> = { ...config, mock: lend(config.mock), store: (config.store ??= {}) };
    if (req.body === undefined || Buffer.isBuffer(req.body)) lendBody(req, fieldOf(asked, 'body') ?? {});
    if (!Object.hasOwn(req, 'query')) setQuery(req, jsonToJs(fieldOf(asked, 'query')!));
    Object.assign(req, { params: turn.params, url: fieldOf(asked, 'url') });
    Object.assign(locals, {
      data: lend(turn.data),
      statusCode: turn.status,
      headers: turn.headers,
      routeConfig,
      config: jsonToJs(facts.config!),
      store: shared,
      getStore: () => shared,
      getDb: () => jsonToJs(reader.all),
    });
    const { statusCode } = req.res!;
    try {
      if (!(await run(middleware, turn))) return new Reply(req.res!.statusCode);
      Object.assign(config, locals.routeConfig, {
        mock: takeBack((locals.routeConfig as RouteConfig).mock, config.mock),
      });
      turn.data = takeBack(locals.data, turn.data);
      turn.status =
        req.res!.statusCode === statusCode ? (locals.statusCode as number | undefined) : req.res!.statusCode;
      turn.headers = headersFrom(takeBack(locals.headers ?? {}, undefined) as Json);
      return undefined;
    } catch (error) {
      throw problemOfMiddleware(error, needs.log);
    }
  };
}
