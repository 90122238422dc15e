import { Global, Module } from '@nestjs/common';
import { UploadReceiver } from './body/upload-receiver.js';
import { Connections } from './connections.js';
import { EntryChecks } from './entry-checks.js';
import { RequestLog } from './logging/request-log.js';
import { NestAppHost } from './nest-apps.js';
import { ProblemFilter } from './reply/problem.filter.js';
import { Dispatcher } from './routing/dispatcher.js';
import { DynamicRoutes } from './routing/dynamic-routes.js';
import { WebSockets } from './web-sockets.js';

const PROVIDERS = [
  Connections,
  Dispatcher,
  DynamicRoutes,
  EntryChecks,
  NestAppHost,
  ProblemFilter,
  RequestLog,
  UploadReceiver,
  WebSockets,
];

/** Provides the stages of the request pipeline that every server has. */
@Global()
@Module({ providers: PROVIDERS, exports: PROVIDERS })
export class HttpModule {}
