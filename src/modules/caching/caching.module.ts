import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { EtagInterceptor } from './etag.interceptor.js';

export { buildEtag } from './etag.js';

@Module({ providers: [{ provide: APP_INTERCEPTOR, useClass: EtagInterceptor }] })
export class CachingModule {}
