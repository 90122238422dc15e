import { Module } from '@nestjs/common';
import { EtagInterceptor } from './etag.interceptor.js';

export { buildEtag } from './etag.js';

@Module({ providers: [EtagInterceptor] })
export class CachingModule {}
