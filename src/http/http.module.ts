import { Global, Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { BodyReader } from './body-reader.js';
import { ProblemFilter } from './problem.filter.js';

@Global()
@Module({
  providers: [BodyReader, { provide: APP_FILTER, useClass: ProblemFilter }],
  exports: [BodyReader],
})
export class HttpModule {}
