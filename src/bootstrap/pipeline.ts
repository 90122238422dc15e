import type { INestApplication, Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { RequestHandler } from 'express';
import { Connections } from '../http/connections.js';
import { removeControlHeaders } from '../http/control-headers.js';
import { EntryChecks } from '../http/entry-checks.js';
import { Log } from '../http/logging/log.js';
import { RequestLog } from '../http/logging/request-log.js';
import { disableCompression } from '../http/reply/compression.js';
import { ProblemFilter } from '../http/reply/problem.filter.js';
import { Dispatcher } from '../http/routing/dispatcher.js';
import { AuthGuard } from '../modules/auth/auth.guard.js';
import { EtagInterceptor } from '../modules/caching/etag.interceptor.js';
import { CustomResponseInterceptor } from '../modules/custom-response/custom-response.interceptor.js';
import { NegotiationInterceptor } from '../modules/negotiation/negotiation.interceptor.js';
import { SimulateInterceptor } from '../modules/simulate/simulate.interceptor.js';
import { methodOverride } from '../modules/user-middleware/method-override.js';
import { UserMiddlewareService } from '../modules/user-middleware/user-middleware.service.js';
import { getDialect, type Settings, SETTINGS } from '../settings/settings.js';

/** Registers the global middleware, guard, interceptors and filter, in the order that a request passes them. */
export function useRequestPipeline(app: INestApplication): void {
  const settings = app.get<Settings>(SETTINGS);
  const entryChecks = app.get(EntryChecks);
  const dispatcher = app.get(Dispatcher);
  const userMiddleware = app.get(UserMiddlewareService);
  const modules = [...app.get(ModulesContainer).values()];
  const getIfProvided = <T>(provider: Type<T>): T[] =>
    modules.some((module) => module.hasProvider(provider)) ? [app.get(provider)] : [];

  // A stage that the settings have turned off is false or undefined.
  const middlewares: (RequestHandler | false | undefined)[] = [
    // This prints a line for each request, whereas `RequestLog` below keeps the requests for tests to read.
    app.get(Log).requestLogger,
    entryChecks.middleware,
    settings.Api.RestOnly && removeControlHeaders,
    dispatcher.enterSandbox,
    app.get(RequestLog).middleware,
    !settings.Compression.Enabled && disableCompression,
    // This runs before the user's middleware, so that the middleware sees the overridden method.
    getDialect(settings).hasMethodOverride && methodOverride,
    ...userMiddleware.handlers,
    dispatcher.middleware,
  ];
  app.use(middlewares.filter(Boolean));
  app.useGlobalGuards(...getIfProvided(AuthGuard));
  // A response passes the interceptors in reverse order. The ETag depends on the format and on the custom response
  // script, so it is computed after both.
  app.useGlobalInterceptors(
    app.get(SimulateInterceptor),
    ...getIfProvided(EtagInterceptor),
    ...getIfProvided(CustomResponseInterceptor),
    app.get(NegotiationInterceptor),
  );
  app.useGlobalFilters(app.get(ProblemFilter));

  // A WebSocket request does not pass through Express, so its checks are registered separately.
  app.get(Connections).upgradeChecks = [
    ({ req }): void => entryChecks.checkUpgrade(req),
    (upgrade): Promise<boolean> => userMiddleware.allowsUpgrade(upgrade),
  ];
}
