import { Global, Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { BodyReader } from './body/body-reader.js';
import { ProblemFilter } from './reply/problem.filter.js';
import { WebSockets } from './web-sockets.js';

@Global()
@Module({
  providers: [BodyReader, WebSockets, { provide: APP_FILTER, useClass: ProblemFilter }],
  exports: [BodyReader, WebSockets],
})
export class HttpModule {}
