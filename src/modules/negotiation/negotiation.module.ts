import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Formats } from './formats.js';
import { NegotiationInterceptor } from './negotiation.interceptor.js';

export { renderCsv } from './csv.js';
export { renderXml } from './xml.js';

@Module({ providers: [Formats, { provide: APP_INTERCEPTOR, useClass: NegotiationInterceptor }] })
export class NegotiationModule {}
