import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { FormatNegotiator } from './format-negotiator.js';
import { NegotiationInterceptor } from './negotiation.interceptor.js';

export { renderCsv } from './csv.js';
export { renderXml } from './xml.js';

@Module({ providers: [FormatNegotiator, { provide: APP_INTERCEPTOR, useClass: NegotiationInterceptor }] })
export class NegotiationModule {}
